//! What a slicer's comments say of its own settings.
//!
//! Slicers write `; key = value`, `;Key: value`, `;   key,value` or `(<key> value </key>)`, at the start of a file or
//! at its end. Keys are compared by their letters and digits alone, and the first line with each key counts.

use std::collections::HashMap;

use super::{Dialect, text};

/// Each list of keys has the most telling first.
const DIAMETERS: &[&str] = &["filamentdiameter", "filamentdiameters", "filamentdiametermm", "materialdiameter"];
const WIDTHS: &[&str] = &[
    "perimetersextrusionwidth",
    "perimeterextrusionwidth",
    "extrusionwidth",
    "innerwalllinewidth",
    "linewidth",
    "extruderwidth",
    "perimeterwidth",
    "edgewidth",
];
const NOZZLES: &[&str] =
    &["nozzlediameter", "extruderdiameter", "extrudertrain0nozzlediameter", "nozzlesize", "nozzleused"];
const FLAVOURS: &[&str] = &["gcodeflavor", "flavor", "firmwaretypeoverride"];
const VOLUMETRIC: &[&str] = &["usevolumetrice"];
/// In millimetres. Slicers write 0 for a size that they choose themselves.
const SIZES: std::ops::RangeInclusive<f64> = 0.01..=200.0;

/// Lengths are in metres.
#[derive(Debug, Default, PartialEq)]
pub struct Header {
    /// Of the filament, by tool.
    pub diameters: Vec<f64>,
    pub bead_width: Option<f64>,
    pub nozzle: Option<f64>,
    /// The firmware in the slicer's words.
    pub flavour: Option<String>,
    pub dialect: Dialect,
    /// Whether E is in cubic millimetres.
    pub is_volumetric: bool,
}

fn setting(line: &str) -> Option<(String, &str)> {
    let line = line.trim();
    let comment = line.strip_prefix(';').or_else(|| Some(line.strip_prefix('(')?.trim_end_matches(')')))?;
    let (key, value) = comment.split_once(['=', ':', ',', '>'])?;
    let key = key.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect();
    Some((key, value.split('<').next()?.trim()))
}

/// A list with one for each tool. It is empty unless all are sizes, which a percentage is not.
fn lengths(value: &str) -> Vec<f64> {
    let length = |item: &str| {
        let millimetres = item.trim().trim_matches('"').trim_end_matches("mm").trim().parse().ok();
        millimetres.filter(|size| SIZES.contains(size)).map(|size: f64| size * 1e-3)
    };
    value.split([',', '|', ';']).map(length).collect::<Option<_>>().unwrap_or_default()
}

impl Header {
    pub fn read(file: &[u8]) -> Header {
        let (wanted, mut found) = ([DIAMETERS, WIDTHS, NOZZLES, FLAVOURS, VOLUMETRIC].concat(), HashMap::new());
        for line in text::lines(file) {
            if let Some((key, value)) = setting(&line).filter(|(key, _)| wanted.contains(&key.as_str())) {
                found.entry(key).or_insert_with(|| value.to_owned());
            }
        }
        let values = |keys: &'static [&str]| keys.iter().filter_map(|&key| found.get(key));
        let sizes = |keys| values(keys).map(|value| lengths(value)).find(|sizes| !sizes.is_empty()).unwrap_or_default();
        let flavour = values(FLAVOURS).find(|value| !value.is_empty()).cloned();
        let is_flavour = |name: &str| flavour.as_ref().is_some_and(|given| given.to_lowercase().contains(name));
        let named = Dialect::NAMED.into_iter().chain(["machinekit", "mach3"].map(|name| (name, Dialect::LinuxCnc)));
        Header {
            diameters: sizes(DIAMETERS),
            bead_width: sizes(WIDTHS).first().copied(),
            nozzle: sizes(NOZZLES).first().copied(),
            dialect: named.into_iter().find(|(name, _)| is_flavour(name)).map_or_else(Dialect::default, |pair| pair.1),
            is_volumetric: values(VOLUMETRIC).any(|value| value == "1")
                || is_flavour("ultigcode")
                || is_flavour("volumetric"),
            flavour,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slicers_way_of_listing_settings_is_read() {
        let files = [
            ("; extrusion_width = 0\n; perimeter_extrusion_width = 0.8\n; filament_diameter = 2,4\n", 2),
            ("; inner_wall_line_width = 105%\n; line_width = 0.8\n; filament_diameter: 2\n", 1),
            (";   extruderWidth,0.8,0.8\r\n;   filamentDiameters,2|4|4\r\n", 3),
            ("(<perimeterWidth> 0.8 </perimeterWidth>)\n(<filamentDiameter> 2 </filamentDiameter>)\n", 1),
            ("; perimeters extrusion width = 0.80mm\n; FILAMENT DIAMETER = 2 mm\n; filament_diameter = 9\n", 1),
        ];
        for (file, tools) in files {
            let header = Header::read(file.as_bytes());
            assert_eq!((header.bead_width, header.diameters[0]), (Some(0.8 * 1e-3), 2e-3), "{file}");
            assert_eq!(header.diameters.len(), tools);
        }
        assert_eq!(Header::read(b"; filament_diameter = nan\nM117 line width: 3\n"), Header::default());
        assert_eq!(Header::read(b"; gcode_flavor = machinekit\n").dialect, Dialect::LinuxCnc);
        assert!(Header::read(b";FLAVOR:UltiGCode\n").is_volumetric);
    }
}
