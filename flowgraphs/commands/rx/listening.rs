//! The options of `rx` that say what it listens for.

use std::num::NonZeroUsize;

use fecflow::fec::Codec;
use fecflow::framing::FailedCopies;
use fecflow::iq::Input;
use fecflow::link::{Carries, Link, LinkReceiver, Modes, Modulation, Receiver, Satellite, Search, Station};
use fecflow::{Error, Hertz, Result, Sampling, Signal};

use super::delivery::{Pace, Pass};
use crate::console::say;
use crate::options::threads;

#[derive(clap::Args)]
#[command(next_help_heading = "What to listen for")]
pub struct ListeningArgs {
    /// A built-in link (see `list`), or the path of a link file. Give it again for each further link [default: any]
    #[arg(long)]
    link: Vec<String>,
    /// Every mode of this satellite, by its name or its NORAD number (see `list --satellites`). It may be given again
    #[arg(long, value_name = "NAME|NORAD")]
    satellite: Vec<String>,
    /// Use this code in place of the link's
    #[arg(long, requires = "link", conflicts_with = "satellite")]
    code: Option<Codec>,
    /// Use this symbol rate in place of the link's, or several at once, as 4800,9600
    #[arg(long, value_delimiter = ',')]
    baud: Vec<Hertz>,
    /// Use bpsk, dbpsk, qpsk, oqpsk, 8psk, 16qam, fsk, afsk or gmsk in place of the link's modulation
    #[arg(long)]
    modulation: Option<Modulation>,
    /// The offset from the centre for IQ, or the audio frequency for real samples
    #[arg(long, value_name = "HZ")]
    carrier: Option<Hertz>,
    /// Follow every signal in a band of IQ, and not only one
    #[arg(long, conflicts_with = "carrier")]
    all_signals: bool,
    /// The threads that share those signals. One link in a file uses up to two [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads)]
    threads: Option<NonZeroUsize>,
    /// Also put out the frames of links that have no check. They may have wrong bits, and are marked
    #[arg(long)]
    unchecked: bool,
    /// Decode each frame only once, so that frames which fail cost no more time
    #[arg(long)]
    no_retries: bool,
}

/// What `rx` listens for.
pub struct Listening {
    /// The links that were asked for. With none, it searches.
    links: Vec<Link>,
    search: Search,
    has_retries: bool,
    all_signals: bool,
    threads: NonZeroUsize,
    /// Whether the user has named one link at one symbol rate.
    is_single: bool,
}

impl ListeningArgs {
    pub fn load(&self) -> Result<Listening> {
        let mut links = Vec::new();
        for name in &self.link {
            let link = self.code.iter().cloned().try_fold(Link::load(name)?, Link::with_code)?;
            if !link.layers().is_checked() && !self.unchecked {
                return Err(Error::Setting(format!(
                    "{name} has no check, so its frames may have wrong bits; give --unchecked to have them"
                )));
            }
            links.push(link);
        }
        for name in &self.satellite {
            links.extend(self.links_of(&Satellite::find(name)?)?);
        }
        let mut search = Search::default();
        search.bauds.clone_from(&self.baud);
        search.modulation = self.modulation;
        search.carrier = self.carrier;
        let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Ok(Listening {
            links: links.iter().map(|link| self.overridden(link)).collect::<Result<Vec<_>>>()?.concat(),
            search,
            has_retries: !self.no_retries,
            all_signals: self.all_signals,
            threads: self.threads.unwrap_or_else(cores),
            is_single: self.link.len() == 1
                && self.satellite.is_empty()
                && self.baud.len() <= 1
                && !self.all_signals,
        })
    }

    /// A satellite's links, with a notice of each kind of frame that is left out.
    fn links_of(&self, satellite: &Satellite) -> Result<Vec<Link>> {
        let (wanted, unchecked): (Vec<Link>, Vec<Link>) =
            satellite.links()?.into_iter().partition(|link| self.unchecked || link.layers().is_checked());
        let missing = satellite.downlinks.iter().filter_map(|downlink| downlink.missing_framing.as_ref());
        let mut problems: Vec<String> =
            missing.map(|framing| format!("there is no link for its {framing} frames")).collect();
        let no_check =
            |link: &Link| format!("its {} frames have no check, and come only with --unchecked", link.name());
        problems.extend(unchecked.iter().map(no_check));
        problems.dedup();
        let (name, problems) = (&satellite.name, problems.join("; "));
        if wanted.is_empty() {
            return Err(Error::Setting(format!("{name}: {problems}")));
        }
        if !problems.is_empty() {
            say(format_args!("rx: {name}: {problems}"));
        }
        Ok(wanted)
    }

    /// A link as the options change it, once for each symbol rate.
    fn overridden(&self, link: &Link) -> Result<Vec<Link>> {
        let bauds = if self.baud.is_empty() { &[link.baud()][..] } else { &self.baud };
        let at_baud = |&baud: &Hertz| {
            let link =
                self.modulation.into_iter().try_fold(link.clone().with_baud(baud)?, Link::with_modulation)?;
            let link = self.carrier.into_iter().fold(link, Link::with_carrier);
            Ok(if self.no_retries { link.without_retries() } else { link })
        };
        bauds.iter().map(at_baud).collect()
    }
}

impl Listening {
    /// The link, if just one is listened for, on one signal.
    pub fn only_link(&self) -> Option<&Link> {
        self.links.first().filter(|_| self.is_single)
    }

    /// The same for something that needs that.
    pub fn only_link_for(&self, what: &str) -> Result<&Link> {
        self.only_link().ok_or_else(|| Error::Setting(format!("{what} needs one --link, at one symbol rate")))
    }

    pub fn is_search(&self) -> bool {
        self.links.is_empty()
    }

    pub fn follows_all_signals(&self) -> bool {
        self.all_signals
    }

    /// Whether a file may come.
    pub fn may_carry_files(&self) -> bool {
        self.is_search() || self.links.iter().any(|link| link.carries() == Carries::File)
    }

    pub fn may_have_cadus(&self) -> bool {
        self.is_search() || self.links.iter().any(Link::has_cadus)
    }

    /// Whether the input may be the output of an FM discriminator. Clean BPSK looks like that too, so a search believes a
    /// name that says IQ.
    pub fn may_be_fm(&self, input: &Input) -> bool {
        let is_fm = |link: &Link| link.waveform(Sampling::real(link.baud())).is_baseband();
        let searches_fm = self.is_search()
            && !input.is_iq_by_name()
            && matches!(
                self.search.modulation,
                None | Some(Modulation::Fsk | Modulation::Afsk | Modulation::Gmsk)
            );
        !self.follows_all_signals() && (searches_fm || self.links.iter().any(is_fm))
    }

    /// The block that receives one input.
    pub fn receiver(&self, pass: &Pass, copies: &FailedCopies) -> Result<LinkReceiver> {
        let sampling = pass.sampling;
        let block = if let Some(link) = self.only_link() {
            let receiver = Receiver::new(link, sampling)?.sharing(copies);
            let has_thread = pass.pace == Pace::Recording && self.threads.get() > 1;
            LinkReceiver::new(if has_thread { receiver.with_thread()? } else { receiver })
        } else if self.all_signals {
            LinkReceiver::of_station(Station::for_all_signals(
                self.modes(sampling.signal)?,
                sampling,
                self.threads,
            )?)
        } else {
            LinkReceiver::of_station(Station::sharing(self.modes(sampling.signal)?, sampling, copies)?)
        };
        Ok(if pass.pace == Pace::RealTime { block.keeping_up() } else { block })
    }

    fn modes(&self, signal: Signal) -> Result<Modes> {
        if !self.is_search() {
            return Ok(Modes::of(self.links.clone()));
        }
        let modes = Modes::search(&self.search, signal)?;
        Ok(if self.has_retries { modes } else { modes.without_retries() })
    }
}
