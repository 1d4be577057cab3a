//! `sdr:`, through the real SoapySDR library and a module whose radio is a file.

#[test]
#[cfg(not(feature = "soapy"))]
fn a_build_without_the_feature_says_how_to_get_it() {
    for line in
        ["rx --link tpc -i sdr:driver=file", "tx --link tpc -o sdr:driver=file", "list --devices driver=file"]
    {
        crate::program::run(line, b"").expect(2, "--features soapy");
    }
}

#[cfg(feature = "soapy")]
mod with_the_library {
    use std::fs;
    use std::path::PathBuf;
    use std::sync::LazyLock;

    use super::super::running::*;
    use super::super::sigmf::metadata;
    use crate::program::*;

    const RADIO: &str = "sdr:driver=file,path=air";

    /// The folder of the built module.
    static MODULES: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("soapy-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        let mut compiler = outside("c++");
        compiler.args(["-std=c++17", "-shared", "-fPIC"]).arg(peer("file_radio.cpp"));
        feed(compiler.args(["-lSoapySDR", "-o", "libfile.so"]).current_dir(&folder), b"").ok();
        folder
    });

    /// With its root moved, SoapySDR loads no installed driver, so nothing can look for radios on a network.
    fn start(folder: &Path, line: &str) -> Running {
        let mut fecflow = command(line);
        Running::new(
            fecflow.current_dir(folder).env("SOAPY_SDR_PLUGIN_PATH", &*MODULES).env("SOAPY_SDR_ROOT", folder),
        )
    }

    fn log(folder: &Path) -> String {
        fs::read_to_string(folder.join("air.log")).unwrap().replace('\n', "; ")
    }

    #[test]
    #[ignore = "needs a C++ compiler and SoapySDR's headers"]
    fn a_transmission_goes_out_and_comes_back_through_timeouts_and_overflows() {
        let folder = folder_with_message();
        let (folder, tuning) = (folder.path(), "--frequency 435.2M --sample-rate 480k");
        let line = format!(
            "{TX} -i message -o {RADIO},script=.tt.u.t,antenna=TX2 {tuning} --carrier 100k --gain 20"
        );
        start(folder, &line).end().expect(0, "1 underflow in all");
        assert_eq!(
            log(folder),
            "antenna TX2; frequency 435200000; gain 20; CF32 at 480000; end of burst; closed; "
        );
        assert!(
            fs::read(folder.join("air"))
                .unwrap()
                .starts_with(&transmission("--sample-rate 480k --carrier 100k"))
        );

        let line = format!("rx --link tpc -i {RADIO},script=tt..o.t..c.to {tuning} --ppm 10 --record pass");
        assert!(start(folder, &line).end().expect(0, "3 overflows in all").stdout == message());
        assert_eq!(log(folder), "frequency 435195648; automatic 1; CF32 at 480000; closed; ");
        let captures = metadata(&folder.join("pass.sigmf-meta"))["captures"].clone();
        assert!(
            captures
                .as_array()
                .unwrap()
                .iter()
                .map(|capture| &capture["core:sample_start"])
                .eq([0, 2000, 5000, 6000].iter())
        );
    }

    #[test]
    #[ignore = "needs a C++ compiler and SoapySDR's headers"]
    fn a_lost_device_and_a_wrong_setting_are_errors() {
        let folder = folder_with_message();
        let (rx, tx) = (format!("rx --link ccsds -i {RADIO}"), format!("{TX} -i message -o {RADIO}"));
        for (line, status, cause) in [
            (format!("{tx},script=..l --frequency 1G"), 1, "the device was lost (StreamError)"),
            (format!("{rx},script=.l"), 1, "the device was lost (StreamError)"),
            (format!("{rx} --timeout 0.3"), 1, "no samples have come for 0.3 s"),
            (format!("{rx} --timeout 0.1 --sample-rate 48100"), 1, "using 48000 Hz from the radio"),
            (format!("{rx} --gain 50"), 2, "--gain from 0 to 47"),
            (format!("{rx} --frequency 435.2"), 2, "--frequency from 1000000 to"),
            (format!("{rx} --channel 1"), 2, "on channel 1"),
            (tx, 2, "give the --frequency"),
            ("rx --link tpc -i sdr:file".into(), 2, "key=value"),
            ("rx --link tpc -i sdr:driver=file".into(), 1, "no path was given"),
        ] {
            start(folder.path(), &line).end().expect(status, cause);
        }
    }

    #[test]
    #[ignore = "needs a C++ compiler and SoapySDR's headers"]
    fn a_rate_that_the_driver_only_echoes_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        for (options, status, message) in [
            (" --sample-rate 2.4M", 2, "takes a --sample-rate of 2500000 or 10000000, not 2400000"),
            (",any_rate=yes --sample-rate 3M", 0, "set to rate 3000000 Hz"),
            (" --sample-rate 10M", 0, "set to rate 10000000 Hz"),
            (",setting.filter=fm", 0, "set to rate 2500000 Hz; filter=fm"),
        ] {
            start(folder.path(), &format!("info {RADIO},rates=fixed{options}")).end().expect(status, message);
        }
        assert_eq!(log(folder.path()), "filter fm; automatic 1; CF32 at 2500000; closed; ");
    }

    #[test]
    #[ignore = "needs a C++ compiler and SoapySDR's headers"]
    fn a_signal_ends_the_wait_for_a_radio_that_takes_nothing() {
        let folder = folder_with_message();
        let line = format!("{TX} -i message -o {RADIO},script=.s --frequency 1G --timeout 1000");
        let tx = start(folder.path(), &line);
        eventually(|| fs::metadata(folder.path().join("air")).is_ok_and(|file| file.len() > 0));
        tx.terminate().expect(3, "stopped before the end");
    }

    #[test]
    #[ignore = "needs a C++ compiler and SoapySDR's headers"]
    fn a_signal_closes_the_radio_and_devices_are_listed_only_when_asked() {
        let folder = tempfile::tempdir().unwrap();
        let mut rx = start(folder.path(), &format!("rx --link ccsds -i {RADIO} --timeout 1000 --monitor 0"));
        rx.word_after("live view");
        rx.terminate().expect(0, "0 frames");
        assert!(log(folder.path()).ends_with("closed; "));
        assert!(!start(folder.path(), "list").end().text().contains("File radio"));
        assert_eq!(
            start(folder.path(), "list --devices driver=file").end().text(),
            "sdr:driver=file,label=File radio\n"
        );
    }
}
