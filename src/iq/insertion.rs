//! Makes room at the start of a file that has already been written.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

/// How much is moved at a time.
const PIECE_BYTES: u64 = 4 << 20;

/// Makes the contents of `file`, which is open for writing at `path`, start at least `least` bytes later. Returns
/// by how many.
pub(super) fn make_room(file: &File, path: &Path, least: u64) -> io::Result<u64> {
    // ext4 and XFS can insert whole blocks at once, however long the file is.
    #[cfg(target_os = "linux")]
    {
        const BLOCK_BYTES: u64 = 4096;
        let room = least.next_multiple_of(BLOCK_BYTES);
        if rustix::fs::fallocate(file, rustix::fs::FallocateFlags::INSERT_RANGE, 0, room).is_ok() {
            return Ok(room);
        }
    }
    tracing::warn!(
        "{}: moving the samples to make room for a longer header, which takes a while",
        path.display()
    );
    move_contents(&File::open(path)?, file, least)?;
    Ok(least)
}

/// Copies from the end backwards, so that nothing is overwritten before it has been moved.
fn move_contents(mut reader: &File, mut writer: &File, distance: u64) -> io::Result<()> {
    let mut end = reader.metadata()?.len();
    // If the disk is full, this fails before anything has moved.
    writer.seek(SeekFrom::Start(end))?;
    writer.write_all(&vec![0; distance as usize])?;
    let mut piece = Vec::new();
    while end > 0 {
        let start = end.saturating_sub(PIECE_BYTES);
        piece.resize((end - start) as usize, 0);
        reader.seek(SeekFrom::Start(start))?;
        reader.read_exact(&mut piece)?;
        writer.seek(SeekFrom::Start(start + distance))?;
        writer.write_all(&piece)?;
        end = start;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contents_of_several_pieces_are_moved_whole() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let contents: Vec<u8> = (0..2 * PIECE_BYTES + 5).map(|place| (place % 251) as u8).collect();
        std::fs::write(&file, &contents).unwrap();
        move_contents(&file.reopen().unwrap(), file.as_file(), 48).unwrap();
        assert!(std::fs::read(&file).unwrap()[48..] == contents);
    }
}
