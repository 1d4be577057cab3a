//! The count of datagrams that the system dropped because a socket's buffer was full.
//!
//! Linux has a line for each socket in `/proc/net/udp` or `udp6`. Other systems have no count for one socket.

use std::net::{IpAddr, SocketAddr};

/// The columns of the local address and of the count, from 0.
const ADDRESS_COLUMN: usize = 1;
const DROPS_COLUMN: usize = 12;

/// The drops so far at the socket that is bound to `address`, if the system counts them.
pub(super) fn kernel_drops(address: SocketAddr) -> Option<u64> {
    let (path, octets) = match address.ip() {
        IpAddr::V4(ip) => ("/proc/net/udp", ip.octets().to_vec()),
        IpAddr::V6(ip) => ("/proc/net/udp6", ip.octets().to_vec()),
    };
    // The table prints an address as 32-bit words in the machine's byte order.
    let words: String =
        octets.as_chunks().0.iter().map(|&word| format!("{:08X}", u32::from_ne_bytes(word))).collect();
    let wanted = format!("{words}:{:04X}", address.port());
    let table = std::fs::read_to_string(path).ok()?;
    let line = table.lines().find(|line| line.split_whitespace().nth(ADDRESS_COLUMN) == Some(&wanted))?;
    line.split_whitespace().nth(DROPS_COLUMN)?.parse().ok()
}
