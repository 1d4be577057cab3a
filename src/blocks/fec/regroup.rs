//! Gathers whole frames from a stream that comes in arbitrary pieces.

use crate::Result;

pub(super) struct Regroup<T> {
    frame: usize,
    partial: Vec<T>,
}

impl<T: Copy> Regroup<T> {
    pub(super) fn new(frame: usize) -> Self {
        Self { frame, partial: Vec::new() }
    }

    /// Calls `whole` with runs of whole frames, and keeps the rest. Only frames that span pieces are copied.
    pub(super) fn push(&mut self, mut items: &[T], mut whole: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        if !self.partial.is_empty() {
            let (head, rest) = items.split_at(items.len().min(self.frame - self.partial.len()));
            self.partial.extend(head);
            items = rest;
            if self.partial.len() == self.frame {
                whole(&self.partial)?;
                self.partial.clear();
            }
        }
        let (frames, rest) = items.split_at(items.len() - items.len() % self.frame);
        self.partial.extend(rest);
        if frames.is_empty() { Ok(()) } else { whole(frames) }
    }

    /// Like [`push`](Self::push), but with one call at most, for work that costs as much for one frame as for many.
    pub(super) fn push_together(
        &mut self,
        items: &[T],
        whole: impl FnOnce(&[T]) -> Result<()>,
    ) -> Result<()> {
        let total = self.partial.len() + items.len();
        let (head, rest) = items.split_at(items.len().saturating_sub(total % self.frame));
        if !head.is_empty() && self.partial.is_empty() {
            whole(head)?;
        } else if !head.is_empty() {
            self.partial.extend(head);
            whole(&self.partial)?;
            self.partial.clear();
        }
        self.partial.extend(rest);
        Ok(())
    }

    /// The start of a frame that is not yet whole.
    pub(super) fn partial(&self) -> &[T] {
        &self.partial
    }

    /// How many items that frame lacks; 0 if none is begun.
    pub(super) fn missing(&self) -> usize {
        (self.frame - self.partial.len()) % self.frame
    }
}
