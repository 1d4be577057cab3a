//! The header of a WAV file. It has room to become RF64, so a file may grow past 4 GiB.

use super::SampleFormat;
use super::format::Number;
use super::wav_reader::{FLOAT, PCM};

const LENGTH: u64 = 80;

/// The header for `data_bytes` of samples. Without that number, it tells readers to go on to the end.
pub(super) fn header(format: SampleFormat, rate: u32, data_bytes: Option<u64>) -> Vec<u8> {
    let long = data_bytes.filter(|bytes| bytes + LENGTH >= u64::from(u32::MAX));
    let short =
        |extra: u64| data_bytes.filter(|_| long.is_none()).map_or(u32::MAX, |bytes| (bytes + extra) as u32);
    let sizes = long.map_or([0; 3], |bytes| [bytes + LENGTH - 8, bytes, bytes / format.bytes() as u64]);
    [
        if long.is_some() { b"RF64" } else { b"RIFF" }.as_slice(),
        &short(LENGTH - 8).to_le_bytes(),
        b"WAVE",
        if long.is_some() { b"ds64" } else { b"JUNK" },
        &28u32.to_le_bytes(),
        sizes.map(u64::to_le_bytes).as_flattened(),
        &0u32.to_le_bytes(),
        b"fmt ",
        &16u32.to_le_bytes(),
        &if format.number == Number::F32 { FLOAT } else { PCM }.to_le_bytes(),
        &(format.channels() as u16).to_le_bytes(),
        &rate.to_le_bytes(),
        &rate.saturating_mul(format.bytes() as u32).to_le_bytes(),
        &(format.bytes() as u16).to_le_bytes(),
        &(8 * format.number.bytes() as u16).to_le_bytes(),
        b"data",
        &short(0).to_le_bytes(),
    ]
    .concat()
}

#[cfg(test)]
mod tests {
    use std::io::{self, Read};

    use super::super::wav_reader::WavData;
    use super::*;

    #[test]
    fn a_file_past_four_gibibytes_is_rf64_and_keeps_its_length() {
        let bytes = 5 << 30;
        let header = header(SampleFormat::CI16, 48000, Some(bytes));
        assert_eq!(
            (&header[..4], &header[12..16], header.len() as u64),
            (&b"RF64"[..], &b"ds64"[..], LENGTH)
        );
        let file = header[12..].chain(io::repeat(1).take(bytes)).chain(&b"LIST\x02\0\0\0ab"[..]);
        let mut data = WavData::open(String::new(), file).unwrap().0;
        assert_eq!(io::copy(&mut data, &mut io::sink()).unwrap(), bytes);
    }
}
