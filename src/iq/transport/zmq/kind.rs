//! The kinds of ZeroMQ socket, and which talks to which.

/// The kinds of socket that GNU Radio's blocks use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Sub,
    Pull,
    Req,
    Pub,
    Push,
    Rep,
}

impl Kind {
    pub(super) const NAMED: [(&str, Self); 6] = [
        ("sub", Self::Sub),
        ("pull", Self::Pull),
        ("req", Self::Req),
        ("pub", Self::Pub),
        ("push", Self::Push),
        ("rep", Self::Rep),
    ];

    pub(super) fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    pub(super) fn is_source(self) -> bool {
        matches!(self, Self::Sub | Self::Pull | Self::Req)
    }

    /// The kind that a peer of this name talks to.
    pub(super) fn partner_of(peer: &str) -> Option<Self> {
        Some(match peer {
            "PUB" | "XPUB" => Self::Sub,
            "PUSH" => Self::Pull,
            "REP" => Self::Req,
            "SUB" | "XSUB" => Self::Pub,
            "PULL" => Self::Push,
            "REQ" => Self::Rep,
            _ => return None,
        })
    }
}
