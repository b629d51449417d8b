//! Where each channel lies on a map.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use super::solve::solve;
use super::ten_ten;
use crate::recording::{Channel, Label};
use crate::text::listed;

/// The angle from the vertex to the level of the nasion and the ears, where the head's outline is drawn.
const IDEAL_OUTLINE: f64 = FRAC_PI_2;
/// The sphere that fits a real cap has its equator near Fpz and T7, which are four fifths of the way there.
const MEASURED_OUTLINE: f64 = FRAC_PI_2 / 0.8;
/// With fewer places, the file's own origin is a better centre than a fitted one. This is twice a sphere's four
/// unknowns.
const FEWEST_TO_FIT: usize = 8;

pub(in crate::report) struct Site {
    /// To the right and to the nose, in radii of the head's outline.
    pub place: [f64; 2],
    pub name: String,
}

pub(in crate::report) struct Layout {
    sites: BTreeMap<u32, Site>,
    /// Where the places came from and which channels have none, or else why there is no map.
    pub note: String,
}

/// A place on the map for each of some electrodes, by name.
type Places = Vec<(String, [f64; 2])>;

impl Layout {
    /// Takes the places of the `chosen` channels from `given` if there are any, else from the file or the labels.
    pub fn new(channels: &[Channel], chosen: &[u32], given: Option<&[(String, [f64; 3])]>) -> Self {
        let labels = Label::of_all(channels);
        let sites = |of: &dyn Fn(&Channel, &Label) -> Option<[f64; 2]>| {
            let site = |&index: &u32| {
                let channel = &channels[index as usize];
                let label = &labels[index as usize];
                let name = match (&label.electrode, label.scalp_reference()) {
                    (Some(first), Some(second)) => format!("{first}-{second}"),
                    _ => channel.name.trim_start_matches("EEG ").split('-').next().unwrap_or_default().to_owned(),
                };
                Some((index, Site { place: of(channel, label)?, name }))
            };
            BTreeMap::from_iter(chosen.iter().filter_map(site))
        };
        // Channels that are all taken against one electrode are referential, and not bipolar.
        let mut references = chosen.iter().map(|&index| labels[index as usize].scalp_reference());
        let is_bipolar =
            chosen.len() == 1 || references.next().is_some_and(|first| references.any(|other| other != first));
        let by_electrodes = |label: &Label, place: &dyn Fn(&str) -> Option<[f64; 2]>| {
            let first = place(label.electrode.as_deref()?)?;
            let second = label.scalp_reference().filter(|_| is_bipolar).map_or(Some(first), place)?;
            Some([0, 1].map(|axis| (first[axis] + second[axis]) / 2.0))
        };

        let (sites, source) = if let Some(given) = given {
            let places = NamedPlaces::new(flattened(given));
            let of = |channel: &Channel, label: &Label| {
                let by_label = || by_electrodes(label, &|electrode| places.of_electrode(electrode));
                places.of_name(&channel.name).or_else(by_label).or_else(|| places.of_number(label.number?))
            };
            (sites(&of), "--positions")
        } else {
            let measured = channels.iter().filter_map(|channel| Some((channel.name.clone(), channel.position?)));
            let measured = NamedPlaces::new(flattened(&Vec::from_iter(measured)));
            let own = sites(&|channel, _| measured.of_name(&channel.name));
            let ideal = |electrode: &str| Some(projected(ten_ten::direction(electrode)?, IDEAL_OUTLINE));
            let standard = sites(&|_, label| by_electrodes(label, &ideal));
            if own.len() >= standard.len() {
                (own, "the recording or its sidecar")
            } else {
                (standard, "the 10-10 labels")
            }
        };
        let unplaced = chosen.iter().filter(|index| !sites.contains_key(index));
        let unplaced = Vec::from_iter(unplaced.map(|&index| &channels[index as usize].name));
        let mut note = match (sites.is_empty(), given) {
            (true, Some(_)) => format!("There is no scalp map: --positions places none of {}.", listed(&unplaced)),
            (true, None) => {
                "There is no scalp map: the labels name no 10-20 or 10-10 electrode, and the recording has \
                             no positions. --positions takes them from an .sfp file or an electrodes.tsv."
                    .to_owned()
            }
            (false, _) if unplaced.is_empty() => format!("Scalp positions come from {source}."),
            (false, _) => format!("Scalp positions come from {source}, with none for {}.", listed(&unplaced)),
        };
        if is_bipolar && sites.keys().any(|&index| labels[index as usize].scalp_reference().is_some()) {
            note += " A bipolar channel is drawn midway between its electrodes.";
        }
        Self { sites, note }
    }

    pub fn is_empty(&self) -> bool {
        self.sites.is_empty()
    }

    pub(super) fn site(&self, index: u32) -> Option<&Site> {
        self.sites.get(&index)
    }
}

/// Places that can be found by any of the ways in which files name an electrode.
struct NamedPlaces(Vec<(String, Label, [f64; 2])>);

impl NamedPlaces {
    fn new(places: Places) -> Self {
        Self(places.into_iter().map(|(name, place)| (name.clone(), Label::parse(&name), place)).collect())
    }

    fn find(&self, is_it: impl Fn(&str, &Label) -> bool) -> Option<[f64; 2]> {
        self.0.iter().find(|(name, label, _)| is_it(name, label)).map(|&(.., place)| place)
    }

    fn of_name(&self, wanted: &str) -> Option<[f64; 2]> {
        self.find(|name, _| name.eq_ignore_ascii_case(wanted))
    }

    fn of_electrode(&self, wanted: &str) -> Option<[f64; 2]> {
        self.find(|_, label| label.electrode.as_deref() == Some(wanted))
    }

    fn of_number(&self, wanted: u16) -> Option<[f64; 2]> {
        self.find(|_, label| label.number == Some(wanted))
    }
}

/// Measured places as seen from the centre of the sphere that fits them.
fn flattened(measured: &[(String, [f64; 3])]) -> Places {
    // Files put the electrodes that were not measured at the origin.
    let is_known = |(_, place): &&(String, [f64; 3])| place.iter().all(|value| value.is_finite()) && *place != [0.0; 3];
    let known: Vec<_> = measured.iter().filter(is_known).collect();
    let size = known.iter().flat_map(|(_, place)| place).fold(0.0, |most, value| value.abs().max(most));
    let points: Vec<[f64; 3]> = known.iter().map(|(_, place)| place.map(|value| value / size)).collect();
    let is_flat = points.len() > 2 && points.iter().all(|point| point[2] == points[0][2]);
    let widest = points.iter().fold(0.0, |most, [x, y, _]| x.hypot(*y).max(most));
    let centre = centre_of_sphere(&points).unwrap_or_default();
    let place = |point: &[f64; 3]| match is_flat && widest > 0.0 {
        true => [0, 1].map(|axis| point[axis] / widest * IDEAL_OUTLINE / MEASURED_OUTLINE),
        false => projected([0, 1, 2].map(|axis| point[axis] - centre[axis]), MEASURED_OUTLINE),
    };
    known.iter().map(|(name, _)| name.clone()).zip(points.iter().map(place)).collect()
}

/// Least squares on |p|² = 2 c·p + constant.
fn centre_of_sphere(points: &[[f64; 3]]) -> Option<[f64; 3]> {
    let terms = |&[x, y, z]: &[f64; 3]| [2.0 * x, 2.0 * y, 2.0 * z, 1.0, x * x + y * y + z * z];
    let product = |row: usize, column: usize| points.iter().map(terms).map(|terms| terms[row] * terms[column]).sum();
    let answer = solve((0..4).map(|row| (0..5).map(|column| product(row, column)).collect()).collect())?;
    (points.len() >= FEWEST_TO_FIT).then(|| [answer[0], answer[1], answer[2]])
}

/// Keeps each point's bearing from the vertex, and its distance along the scalp.
fn projected([x, y, z]: [f64; 3], outline: f64) -> [f64; 2] {
    let distance = x.hypot(y).atan2(z) / outline;
    let (sin, cos) = y.atan2(x).sin_cos();
    [distance * cos, distance * sin]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(names: &[&str], given: Option<&[(String, [f64; 3])]>) -> Vec<Option<[f64; 2]>> {
        let channels = Vec::from_iter(names.iter().map(|name| Channel::new(name, 250.0, 0)));
        let chosen = Vec::from_iter(0..names.len() as u32);
        let layout = Layout::new(&channels, &chosen, given);
        let rounded = |site: &Site| site.place.map(|value| (1e3 * value).round() / 1e3);
        chosen.iter().map(|&index| layout.site(index).map(rounded)).collect()
    }

    #[test]
    fn labels_place_referential_and_bipolar_channels() {
        assert_eq!(places(&["EEG T3-REF", "C4-A1", "X"], None), [Some([-0.8, 0.0]), Some([0.4, 0.0]), None]);
        assert_eq!(places(&["T3-C3", "Fz-Cz"], None), [Some([-0.6, 0.0]), Some([0.0, 0.2])]);
        assert_eq!(places(&["T3-Cz", "Fz-Cz"], None), [Some([-0.8, 0.0]), Some([0.0, 0.4])]);
    }

    #[test]
    fn measured_places_do_not_depend_on_their_unit_or_origin() {
        let names = ["Fp1", "Fp2", "F7", "Fz", "C3", "Cz", "T8", "P4", "O1"];
        let cap = |size: f64, shift: f64| {
            names.map(|name| (name.to_owned(), ten_ten::direction(name).unwrap().map(|value| size * value + shift)))
        };
        assert_eq!(places(&names, Some(&cap(0.09, 0.0))), places(&names, Some(&cap(90.0, 40.0))));
        assert_eq!(places(&["EEG C3-REF"], Some(&cap(90.0, 40.0))), [Some([-0.32, 0.0])]);
    }
}
