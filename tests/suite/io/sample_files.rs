//! Raw and WAV files, against hound and the RIFF specification.

use std::path::Path;

use fecflow::iq::{Input, Output, SampleFormat, SampleReader, SampleSettings, SampleWriter};
use fecflow::{Complex32, Hertz, Result, Signal};

pub fn read(path: &Path, settings: SampleSettings) -> Result<(SampleReader, Vec<Complex32>)> {
    let (mut reader, mut samples) = (SampleReader::new(Input::open(path)?, settings)?, Vec::new());
    while let Some(more) = reader.read()? {
        samples.extend(more);
    }
    Ok((reader, samples))
}

fn read_bytes(bytes: &[u8]) -> Result<Vec<Complex32>> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.wav"), bytes).unwrap();
    Ok(read(&folder.path().join("a.wav"), SampleSettings::default())?.1)
}

/// A mono 16-bit WAV file with these chunks after its format, each with the size that it claims.
pub fn wav(chunks: &[(&[u8; 4], u32, &[u8])]) -> Vec<u8> {
    let mut bytes =
        b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0\x80\xBB\0\0\0\x77\x01\0\x02\0\x10\0".to_vec();
    chunks.iter().for_each(|(id, size, body)| bytes.extend([&id[..], &size.to_le_bytes(), body].concat()));
    bytes
}

#[test]
fn reads_what_hound_writes_at_one_level() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("no extension");
    for (bits, is_float) in [(8, false), (16, false), (24, false), (32, false), (32, true)] {
        for channels in [1, 2] {
            let sample_format = if is_float { hound::SampleFormat::Float } else { hound::SampleFormat::Int };
            let spec = hound::WavSpec { channels, sample_rate: 44100, bits_per_sample: bits, sample_format };
            let mut writer = hound::WavWriter::create(&path, spec).unwrap();
            for _ in 0..100_000 * u32::from(channels) {
                if is_float {
                    writer.write_sample(-0.5f32)
                } else {
                    writer.write_sample(-1i32 << (bits - 2))
                }
                .unwrap();
            }
            writer.finalize().unwrap();
            let (reader, samples) = read(&path, SampleSettings::default()).unwrap();
            let expected = Complex32::new(-0.5, if channels == 2 { -0.5 } else { 0.0 });
            assert_eq!((reader.sampling().rate, samples.len()), (Hertz(44100.0), 100_000));
            assert!(samples.iter().all(|sample| (sample - expected).norm() < 0.006), "{spec:?}");
        }
    }
}

#[test]
fn hound_reads_what_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.WAV");
    for name in ["cf32", "ci16", "cu8", "ci24", "ci32", "f32", "i16", "u8", "i24"] {
        let format: SampleFormat = name.parse().unwrap();
        let settings = SampleSettings::new(Some(format), Some(Hertz(96000.0)));
        let mut writer = SampleWriter::new(Output::create(&path).unwrap(), settings, None).unwrap();
        (0..3).for_each(|_| writer.write(&[Complex32::new(0.5, 0.5); 7]).unwrap());
        writer.finish().unwrap();
        let mut reader = hound::WavReader::open(&path).unwrap();
        let spec = reader.spec();
        assert_eq!((spec.sample_rate, reader.duration()), (96000, 21), "{name}");
        assert_eq!(spec.channels, if format.signal() == Signal::Real { 1 } else { 2 });
        match spec.sample_format {
            hound::SampleFormat::Float => assert!(reader.samples::<f32>().all(|x| x.unwrap() == 0.5)),
            hound::SampleFormat::Int => {
                assert!(reader.samples::<i32>().all(|x| x.unwrap() == 1 << (spec.bits_per_sample - 2)))
            }
        }
    }
}

#[test]
fn odd_and_unfinished_wav_files_are_read_whole() {
    let (half, expected) = (&[0, 0x40, 0, 0x40][..], vec![Complex32::from(0.5); 4]);
    let all = &half.repeat(2)[..];
    for bytes in [
        wav(&[(b"data", 0, all)]),
        wav(&[(b"data", 0xFFFF_FFFF, all)]),
        wav(&[(b"data", 1000, all)]),
        wav(&[(b"data", 4, half)]).repeat(2),
        wav(&[(b"LIST", 3, b"abc\0"), (b"data", 8, all), (b"id3 ", 2, b"ab")]),
        wav(&[(b"data", 4, half), (b"kiwi", 1, b"a\0"), (b"data", 4, half)]),
    ] {
        assert_eq!(read_bytes(&bytes).unwrap(), expected);
    }
}

#[test]
fn samples_past_a_stale_length_are_read() {
    assert_eq!(
        read_bytes(&wav(&[(b"data", 4, &[0, 0x40].repeat(50))])).unwrap(),
        vec![Complex32::from(0.5); 50]
    );
    // These samples spell what could be a chunk's id, but lie past the end that the RIFF header gives.
    let mut bytes = wav(&[(b"data", 4, &b"\x20\x41".repeat(50))]);
    bytes[4] = 40;
    assert_eq!(read_bytes(&bytes).unwrap(), vec![Complex32::from(16672.0 / 32768.0); 50]);
}

#[test]
fn rf64_takes_its_length_from_the_ds64_chunk() {
    let riff = wav(&[(b"data", 0xFFFF_FFFF, &[0, 0x40].repeat(3)), (b"LIST", 4, b"abcd")]);
    let ds64 =
        [&b"ds64\x1C\0\0\0"[..], &90u64.to_le_bytes(), &6u64.to_le_bytes(), &3u64.to_le_bytes(), &[0; 4]]
            .concat();
    for id in [b"RF64", b"BW64"] {
        let bytes = [&id[..], &[0xFF; 4], b"WAVE", &ds64, &riff[12..]].concat();
        assert_eq!(read_bytes(&bytes).unwrap(), vec![Complex32::from(0.5); 3]);
        assert_eq!(read_bytes(&bytes.repeat(2)).unwrap().len(), 6);
    }
}

#[test]
fn an_auxi_chunk_gives_the_frequency_unless_it_is_xml() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.wav");
    let times = [2024u16, 3, 3, 27, 11, 6, 12, 0].map(u16::to_le_bytes).as_flattened().repeat(2);
    let binary = [&times[..], &145_825_000u32.to_le_bytes(), &[0; 32]].concat();
    let xml: Vec<u8> =
        "<?xml version=\"1.0\"?><SDR-XML-Root/>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (auxi, frequency) in [(binary, Some(Hertz(145.825e6))), (xml, None)] {
        std::fs::write(&path, wav(&[(b"auxi", auxi.len() as u32, &auxi), (b"data", 2, b"ab")])).unwrap();
        assert_eq!(read(&path, SampleSettings::default()).unwrap().0.frequency(), frequency);
    }
}

#[test]
fn a_frequency_too_high_for_an_auxi_chunk_comes_from_the_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("SDRSharp_20240101_120000Z_10489750kHz_IQ.wav");
    // One recorder lets the number wrap round, and another stops at the largest.
    for (stated, expected) in [(10_489_750_123u64 as u32, 10_489_750_123.0), (u32::MAX, 10_489_750_000.0)] {
        let auxi = [&[0; 32][..], &stated.to_le_bytes()].concat();
        std::fs::write(&path, wav(&[(b"auxi", 36, &auxi), (b"data", 2, b"ab")])).unwrap();
        assert_eq!(read(&path, SampleSettings::default()).unwrap().0.frequency(), Some(Hertz(expected)));
    }
}

#[test]
fn one_channel_of_many_is_chosen_and_never_guessed() {
    let folder = tempfile::tempdir().unwrap();
    for (name, channels, chosen, expected) in [
        ("a.wav", 3, Some(2), Ok(0.75)),
        ("a.wav", 2, Some(1), Ok(0.5)),
        ("SDRSharp_20170830_073907Z_145825000Hz_AF.wav", 2, None, Ok(0.25)),
        ("a.wav", 3, None, Err("has 3 channels; choose with --channel, from 0 to 2")),
        ("a.wav", 1, Some(1), Err("has 1 channel;")),
    ] {
        let (path, sample_format) = (folder.path().join(name), hound::SampleFormat::Int);
        let spec = hound::WavSpec { channels, sample_rate: 8000, bits_per_sample: 16, sample_format };
        let mut writer = hound::WavWriter::create(&path, spec).unwrap();
        (0..90_000).for_each(|i| writer.write_sample(8192 * (1 + i % i32::from(channels))).unwrap());
        writer.finalize().unwrap();
        let mut settings = SampleSettings::default();
        settings.channel = chosen;
        match (read(&path, settings), expected) {
            (Ok((_, samples)), Ok(level)) => {
                assert!(samples == vec![Complex32::from(level); 90_000 / usize::from(channels)], "{name}");
            }
            (result, cause) => assert!(result.err().unwrap().to_string().contains(cause.unwrap_err())),
        }
    }
}

#[test]
fn a_bad_wav_file_names_its_fault() {
    let good = wav(&[(b"data", 2, b"ab")]);
    let with = |place: usize, byte: u8| [&good[..place], &[byte], &good[place + 1..]].concat();
    for (bytes, cause) in [
        (b"not a header at all".to_vec(), "does not start with a WAV header"),
        (good[..30].to_vec(), "cut short"),
        (wav(&[(b"LIST", 0xFFFF_FFF0, b"abc")]), "no data chunk"),
        (with(20, 7), "encoding 7"),
        (with(22, 6), "6 channels"),
        (with(32, 3), "3 bytes for a sample"),
        (b"OggS and so on".to_vec(), "convert it"),
    ] {
        let message = read_bytes(&bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn an_output_is_left_alone_until_there_is_something_to_write() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (folder.path().join("old"), folder.path().join("new"));
    std::fs::write(&old, "precious").unwrap();
    drop((Output::create(&old).unwrap(), Output::create(&new).unwrap()));
    assert!(std::fs::read(&old).unwrap() == b"precious" && !new.exists());
    assert!(Output::create(&old).unwrap().check_apart_from(&Input::open(&old).unwrap()).is_err());
    Output::create(&old).unwrap().write(b"new").unwrap();
    assert_eq!(std::fs::read(&old).unwrap(), b"new");
}
