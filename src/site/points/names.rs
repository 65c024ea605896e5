//! NESO's convention for names: the BMU, the sub-unit if any, then the data type.

use std::collections::HashMap;

use super::row::Draft;
use super::{Column, Report, Row, Section};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Totalling {
    Sum,
    WeightedMean,
}

pub struct DataType {
    pub name: &'static str,
    /// Empty for a binary.
    units: &'static [&'static str],
    /// D8.
    pub total: Option<Totalling>,
}

const fn data_type(name: &'static str, units: &'static [&'static str], total: Option<Totalling>) -> DataType {
    DataType { name, units, total }
}

static DATA_TYPES: [DataType; 14] = [
    data_type("ACTIVE POWER", &["MW"], Some(Totalling::Sum)),
    data_type("POWER AVAILABLE", &["MW"], Some(Totalling::Sum)),
    data_type("REACTIVE POWER", &["MVAR"], Some(Totalling::Sum)),
    data_type("ENERGY AVAILABLE", &["MWh"], Some(Totalling::Sum)),
    data_type("STATE OF CHARGE", &["%"], Some(Totalling::WeightedMean)),
    data_type("VOLTAGE", &["KV"], None),
    data_type("WIND SPEED", &["M/S"], None),
    data_type("WIND DIRECTION", &["DEG"], None),
    data_type("TIDE DIRECTION", &["DEG"], None),
    data_type("GLOBAL RADIATION", &["W/m2"], None),
    data_type("TEMPERATURE", &["DEG", "DEGC"], None),
    data_type("TIDAL FLOW", &["M/S"], None),
    data_type("TAP POSITION", &["TPI"], None),
    data_type("BREAKER", &[], None),
];

/// A name taken apart, in upper case.
pub struct Name {
    /// The BMU ID, or the name's first word if that is blank.
    pub bmu: String,
    pub starts_with_bmu: bool,
    pub has_sub_unit: bool,
    pub data_type: Option<&'static DataType>,
}

impl Name {
    fn new(name: &str, bmu: &str) -> Self {
        let bmu = if bmu.is_empty() { first_word(name).to_owned() } else { bmu.to_uppercase() };
        // Whole words, or REACTIVE POWER would be ACTIVE POWER too.
        let before = |data_type: &DataType| name.strip_suffix(data_type.name)?.strip_suffix(' ');
        let data_type = DATA_TYPES.iter().find(|data_type| before(data_type).is_some());
        Self {
            starts_with_bmu: name.strip_prefix(&bmu).is_some_and(|rest| rest.starts_with(' ')),
            has_sub_unit: data_type.and_then(before) != Some(&bmu),
            data_type,
            bmu,
        }
    }
}

/// Whether the text has words of its own and then one of NESO's data types.
pub fn names_a_point(text: &str) -> bool {
    Name::new(&text.to_uppercase(), "").data_type.is_some()
}

/// The data types that the end of a name is within two slips of.
pub fn misspelt_types(name: &str) -> impl Iterator<Item = &'static str> {
    let name = name.to_uppercase();
    DATA_TYPES.iter().map(|data_type| data_type.name).filter(move |known| {
        let starts = name.rmatch_indices(' ').take(4);
        starts
            .filter_map(|(at, _)| name.get(at + 1..))
            .any(|end| end.len().abs_diff(known.len()) <= 2 && strsim::osa_distance(end, known) <= 2)
    })
}

pub fn first_word(name: &str) -> &str {
    name.split(' ').next().unwrap_or_default()
}

/// One for each row.
pub fn check(drafts: &[Draft], report: &Report<'_>) -> Vec<Name> {
    let mut lines = HashMap::with_capacity(drafts.len());
    let mut names = Vec::with_capacity(drafts.len());
    for Draft { row, .. } in drafts {
        let upper = row.name.to_uppercase();
        let name = Name::new(&upper, &row.bmu);
        let first = *lines.entry(upper).or_insert(row.line);
        if row.name.is_empty() {
            report.error(row.line, "Name is blank; write the BMU, the sub-unit if any, then the data type");
        } else if first != row.line {
            report.error(
                row.line,
                format_args!("the name \"{}\" is also on {}; rename one", row.name, report.line(first)),
            );
        } else if row.address.is_some() {
            check_convention(row, &name, report);
        }
        names.push(name);
    }
    names
}

fn check_convention(row: &Row, name: &Name, report: &Report<'_>) {
    let Row { line, name: text, bmu, units, .. } = row;
    if bmu.is_empty() {
        report.at(Column::Bmu).warn(*line, "BMU ID is blank, and NESO needs it; fill it in");
    } else if !name.starts_with_bmu {
        report.warn(
            *line,
            format_args!("\"{text}\" does not start with its BMU ID, {bmu}; correct one of them"),
        );
    }
    let Some(data_type) = name.data_type else {
        let example = if row.section == Section::Binary { "BREAKER" } else { "ACTIVE POWER" };
        let problem = "does not end in one of NESO's data types, and no total counts it";
        return report.warn(*line, format_args!("\"{text}\" {problem}; end it in one such as {example}"));
    };
    match (row.section, data_type.units.first()) {
        (Section::Binary, None) => {}
        (Section::Analogue, Some(usual)) => {
            if !data_type.units.iter().any(|known| known.eq_ignore_ascii_case(units)) {
                let (kind, remedy) = (data_type.name, "correct it, and convert with Source Scale if need be");
                report.at(Column::Units).warn(
                    *line,
                    format_args!("Units is \"{units}\", but NESO takes {kind} in {usual}; {remedy}"),
                );
            }
        }
        _ => {
            report.warn(*line, format_args!("{} belongs in the other section; move the row", data_type.name))
        }
    }
}
