//! What a station listens for: links that were asked for, or all that there are.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use crate::framing::Caution;
use crate::link::{BUILT_IN, Carries, Link, Modulation, SATELLITE_LINKS, Satellite};
use crate::modem::Keying;
use crate::{Hertz, Result, Sampling, Signal};

/// The symbol rates at which a search tries every FSK link. A receiver follows a clock that is 4 % off, so each lies
/// between two that satellites use: 1200 and 1250, 2400 and 2500, 4800 and 5000, 9600 and 9766, 19200 and 20000.
const FSK_BAUDS: [f64; 5] = [1225.0, 2450.0, 4900.0, 9680.0, 19600.0];
/// The same for BPSK.
const BPSK_BAUDS: [f64; 4] = [1200.0, 2400.0, 4800.0, 9600.0];
/// In audio those receivers run all the time. Any faster one would cost as much as the others together, and a slower one is
/// slow to set up. So signals outside this range must show their symbol rate first.
const AUDIO_FSK_BAUDS: RangeInclusive<f64> = 400.0..=12_000.0;
/// The search for a drifting carrier takes too long below this rate, unless a link is known to use it.
pub(super) const LEAST_MEASURED_PSK_BAUD: f64 = 1000.0;
/// Ten satellites send AX.25 over AFSK within 1 % of this rate.
const SLOW_AX25_BAUD: f64 = 1135.0;
/// The standard links that a search tries in IQ. Each has one symbol rate.
const AT_THEIR_OWN_BAUD: [&str; 3] = ["meteor-lrpt", "meteor-lrpt-72k", "meteor-lrpt-80k"];
/// A receiver that is set to within this share of a symbol rate serves for it.
const SAME_BAUD: f64 = 0.03;
/// A search listens at so many other symbol rates at once, which it has measured.
pub(super) const MOST_MEASURED_BAUDS: usize = 2;

pub(super) fn is_same_baud(one: Hertz, other: Hertz) -> bool {
    (one.0 / other.0 - 1.0).abs() <= SAME_BAUD
}

/// Whether a link has a modulation that satellites commonly use. The others cost a search many times as much.
pub(super) fn is_common(link: &Link) -> bool {
    link.symbol_format().is_none() && link.modulation() != Modulation::Gmsk
}

/// The widths, between the points 6 dB down, that a link's signal may show in an eighth of a second.
pub(super) fn plausible_widths(link: &Link) -> RangeInclusive<f64> {
    let baud = link.baud().0;
    match link.waveform.keying {
        Keying::Phase | Keying::Quadrature(_) => 0.65 * baud..=1.9 * baud,
        Keying::MinimumShift(_) => 0.5 * baud..=1.2 * baud,
        // A link's index is only a guess, so any up to 1.25 is allowed for.
        Keying::Frequency(shift) => 0.5 * baud..=(shift.index.max(1.25) + 0.65) * baud,
        // That is at most Carson's bandwidth.
        Keying::Audio(tones) => {
            let highest_tone = tones.mark.0.max(tones.space.0);
            tones.deviation.0..=2.0 * (tones.deviation.0 + highest_tone.max(tones.deviation.0))
        }
    }
}

/// What is known of a signal whose link is not.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// The symbol rates that it may have. With none, the usual ones are tried, and any that is measured.
    pub bauds: Vec<Hertz>,
    /// Its modulation.
    pub modulation: Option<Modulation>,
    /// Its carrier.
    pub carrier: Option<Hertz>,
}

/// The links that a [`Station`](super::Station) listens for, each with its modulation and its symbol rate.
#[derive(Clone, Debug)]
pub struct Modes {
    pub(super) links: Vec<Link>,
    /// The links that are tried at any symbol rate that is measured.
    pub(super) at_any_baud: Vec<Link>,
    pub(super) caution: Caution,
}

impl Modes {
    /// Just these links, each of which is received as it would be alone.
    pub fn of(links: Vec<Link>) -> Self {
        Self { links, at_any_baud: Vec::new(), caution: Caution::Usual }
    }

    /// Every built-in link that has a check, for samples of this kind. Of the [standard](crate::link::STANDARD_LINKS) ones, only
    /// Meteor-M's are among them. So that false frames stay
    /// [rare](Self::false_frames_per_hour), one with a weak check needs a detected signal and a clear sync word.
    ///
    /// # Errors
    /// Only if a built-in link has a mistake.
    pub fn search(search: &Search, signal: Signal) -> Result<Self> {
        let mut forms = forms(search.modulation, signal)?;
        if let Some(carrier) = search.carrier {
            forms = forms.into_iter().map(|form| form.with_carrier(carrier)).collect();
        }
        let bauds_of = |form: &Link| {
            if search.bauds.is_empty() { usual_bauds(form, signal) } else { search.bauds.clone() }
        };
        let at_bauds =
            |form| bauds_of(form).into_iter().filter_map(|baud| Link::clone(form).with_baud(baud).ok());
        let mut links: Vec<Link> = forms.iter().flat_map(at_bauds).collect();
        for name in AT_THEIR_OWN_BAUD.iter().filter(|_| signal == Signal::Complex) {
            let link = search.carrier.into_iter().fold(Link::load(name)?, Link::with_carrier);
            let has_baud =
                search.bauds.is_empty() || search.bauds.iter().any(|&baud| is_same_baud(baud, link.baud()));
            let has_modulation = search.modulation.is_none_or(|modulation| modulation == link.modulation());
            links.extend((has_baud && has_modulation).then_some(link));
        }
        // AFSK's tones go with its symbol rate.
        forms.retain(|form| search.bauds.is_empty() && form.modulation() != Modulation::Afsk);
        // Audio has many lines that are no symbol rate, and the search for pilots is slow.
        forms.retain(|form| signal == Signal::Complex || form.waveform.pilots.is_none());
        Ok(Self { links, at_any_baud: forms, caution: Caution::Searching })
    }

    /// The same for a station that decodes each frame only once.
    pub fn without_retries(self) -> Self {
        let once = |links: Vec<Link>| links.into_iter().map(Link::without_retries).collect();
        Self { links: once(self.links), at_any_baud: once(self.at_any_baud), ..self }
    }

    /// Those of its links that have some property.
    pub(super) fn only(&self, is_kept: impl Fn(&Link) -> bool) -> Self {
        let kept = |links: &[Link]| links.iter().filter(|link| is_kept(link)).cloned().collect();
        Self { links: kept(&self.links), at_any_baud: kept(&self.at_any_baud), ..*self }
    }

    /// The links that are always listened for.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// A calculated bound on the false frames in an hour of noise at this sampling, over all the links.
    pub fn false_frames_per_hour(&self, sampling: Sampling) -> f64 {
        let per_symbol = |link: &Link| {
            let symmetries = link.symbol_format().map_or(1, |format| format.ambiguities().len());
            let per_bit = self.caution.false_frames(link.layers(), link.framing());
            per_bit * link.waveform.bits_per_symbol() * symmetries as f64
        };
        let always: f64 = self.links.iter().map(|link| per_symbol(link) * link.baud().0).sum();
        let highest_baud = sampling.rate.0 / 2.0;
        let measured = self.at_any_baud.iter().map(per_symbol).sum::<f64>() * highest_baud;
        3600.0 * (always + MOST_MEASURED_BAUDS as f64 * measured)
    }
}

/// Each built-in link that has a check, in each modulation that it is known to come in.
fn forms(wanted: Option<Modulation>, signal: Signal) -> Result<Vec<Link>> {
    let downlinks = Satellite::all()?.into_iter().flat_map(|satellite| satellite.downlinks);
    let on_satellites: HashSet<(String, &str)> =
        downlinks.filter_map(|downlink| Some((downlink.link?, downlink.modulation.name()))).collect();
    let mut forms = Vec::new();
    for (name, _) in BUILT_IN.iter().chain(SATELLITE_LINKS).copied() {
        let link = Link::load(name)?;
        // The project's own links take any modulation. In audio, only those of one bit a symbol are usual.
        let takes_any = link.carries() == Carries::File || name.ends_with("-packet");
        let is_usual = |modulation: Modulation| match modulation {
            Modulation::Bpsk | Modulation::Dbpsk | Modulation::Fsk => true,
            Modulation::Afsk => false,
            Modulation::Gmsk
            | Modulation::Qpsk
            | Modulation::Oqpsk
            | Modulation::Psk8
            | Modulation::Qam16 => signal == Signal::Complex,
        };
        let is_known = |modulation: Modulation| {
            modulation == link.modulation()
                || on_satellites.contains(&(name.into(), modulation.name()))
                || (takes_any && link.waveform.pilots.is_none() && is_usual(modulation))
        };
        // A modulation that no satellite uses may stand in for any link's BPSK.
        let stands_in = |modulation: Modulation| {
            link.modulation() == Modulation::Bpsk
                && !on_satellites.iter().any(|(_, used)| *used == modulation.name())
        };
        let is_tried = |&modulation: &Modulation| match wanted {
            Some(wanted) => wanted == modulation && (is_known(wanted) || takes_any || stands_in(wanted)),
            None => is_known(modulation),
        };
        let modulations = Modulation::NAMED.iter().map(|&(_, modulation)| modulation).filter(is_tried);
        if link.layers().is_checked() {
            forms.extend(modulations.filter_map(|modulation| link.clone().with_modulation(modulation).ok()));
        }
    }
    Ok(forms)
}

fn usual_bauds(form: &Link, signal: Signal) -> Vec<Hertz> {
    let common: &[f64] = match form.modulation() {
        Modulation::Fsk => &FSK_BAUDS,
        Modulation::Bpsk | Modulation::Dbpsk if form.waveform.pilots.is_none() => &BPSK_BAUDS,
        Modulation::Afsk if form.name() == "ax25" => &[SLOW_AX25_BAUD],
        _ => &[],
    };
    let mut bauds: Vec<Hertz> = common.iter().copied().map(Hertz).collect();
    if !bauds.iter().any(|&baud| is_same_baud(baud, form.baud())) {
        bauds.push(form.baud());
    }
    if signal == Signal::Real && form.modulation() == Modulation::Fsk {
        bauds.retain(|baud| AUDIO_FSK_BAUDS.contains(&baud.0));
    }
    bauds
}
