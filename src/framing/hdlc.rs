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

/// The soft values between two flags, less each one that follows five 1s.
pub(super) fn without_stuffing(stuffed: &[f32]) -> Vec<f32> {
    let mut ones = 0;
    let is_data = |&value: &f32| {
        let is_stuffed = ones == 5;
        ones = if value < 0.0 && !is_stuffed { ones + 1 } else { 0 };
        !is_stuffed
    };
    stuffed.iter().copied().filter(is_data).collect()
}
