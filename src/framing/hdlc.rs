//! HDLC framing: flags, bit stuffing, and bytes that go least significant bit first.

pub(super) const FLAG: [u8; 8] = [0, 1, 1, 1, 1, 1, 1, 0];

/// Appends a body between two flags.
pub(super) fn write(body: &[u8], bits: &mut Vec<u8>) {
    bits.extend(FLAG);
    let mut ones = 0;
    for &bit in body.chunks(8).flat_map(|byte| byte.iter().rev()) {
        bits.push(bit);
        ones = (ones + 1) * bit;
        if ones == 5 {
            bits.push(0);
            ones = 0;
        }
    }
    bits.extend(FLAG);
}
