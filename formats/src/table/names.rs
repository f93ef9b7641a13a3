//! The names that people give their columns.

pub(crate) const MASS: [&str; 4] = ["mass", "m", "masses", "particle_mass"];

/// The name without quotes or yt's field type, and the unit that follows it in brackets.
pub(crate) fn tidy(label: &str) -> (String, Option<String>) {
    let strip = |text: &str| {
        text.trim_matches(|c: char| c.is_whitespace() || "'\"()[]".contains(c))
            .to_owned()
    };
    let label = label.trim().trim_matches('"').trim();
    match label.split_once(['(', '[']) {
        Some(("", tuple)) => (strip(tuple.rsplit(',').next().unwrap_or(tuple)), None),
        Some((name, unit)) => (
            strip(name),
            Some(
                unit.strip_suffix([')', ']'])
                    .unwrap_or(unit)
                    .trim()
                    .to_owned(),
            ),
        ),
        None => (strip(label), None),
    }
}

/// The columns that have one of these names, whatever their case, spaces and underscores.
pub(crate) fn matching(names: &[String], wanted: &[impl AsRef<str>]) -> Vec<usize> {
    let bare = |name: &str| name.to_lowercase().replace(['_', ' ', '-', '.'], "");
    let with = |wanted: &str| {
        Vec::from_iter((0..names.len()).filter(|&column| bare(&names[column]) == bare(wanted)))
    };
    wanted
        .iter()
        .map(|name| with(name.as_ref()))
        .find(|columns| !columns.is_empty())
        .unwrap_or_default()
}

pub(crate) fn position(axis: usize) -> [String; 5] {
    ["", "pos", "position", "particle_position", "coordinates"]
        .map(|stem| format!("{stem}{}", &"xyz"[axis..=axis]))
}

/// The columns of the velocity, if all its components are there.
pub(crate) fn velocity(names: &[String], dimension: usize) -> Option<Vec<usize>> {
    let along = |axis: char| {
        let wanted = [
            "velocity{}",
            "v{}",
            "vel{}",
            "particle_velocity{}",
            "{}velocity",
        ];
        matching(
            names,
            &wanted.map(|pattern| pattern.replace("{}", &axis.to_string())),
        )
        .first()
        .copied()
    };
    "xyz".chars().take(dimension).map(along).collect()
}
