//! `norcheck parts` and `norcheck rules`.

use std::io::{self, Write};

use norcheck_model::{Rule, why_unobservable};
use norcheck_spec_tables::text::printable;
use norcheck_spec_tables::{Conditions, Figures, Part, Row, Size, built_in, find};

use super::Result;

/// Lines of a part's tables, each cleaned of what a terminal would obey.
struct Sheet(Vec<String>);

impl Sheet {
    fn section(&mut self, title: &str, source: &str, note: &Option<String>) {
        self.0.extend([String::new(), format!("{title} [{source}]")]);
        self.note(note);
    }

    fn note(&mut self, note: &Option<String>) {
        self.0.extend(note.iter().map(|note| format!("    note: {}", note.trim())));
    }

    fn row(&mut self, text: String) {
        self.0.push(format!("  {}", text.trim_end()));
    }

    fn figures(&mut self, name: &str, about: &str, row: &Row) {
        let list = |figures: &Figures| figures.0.iter().map(ToString::to_string).collect::<Vec<_>>().join(" / ");
        let kinds = [("min", &row.min), ("typ", &row.typ), ("max", &row.max)]
            .into_iter()
            .filter(|(_, figures)| !figures.0.is_empty());
        let figures: Vec<String> = kinds.map(|(kind, figures)| format!("{kind} {}", list(figures))).collect();
        let source = row.source.as_ref().map(|source| format!(" [{source}]")).unwrap_or_default();
        self.row(format!("{name:8} {:38} {about}{source}", figures.join("; ")));
        self.note(&row.note);
    }

    fn behaviour(&mut self, part: &Part) {
        let pins = &part.pins;
        self.section("Pins", &pins.source, &pins.note);
        self.row(format!(
            "widths {:?}; lowest address pin {}; chip enables {}; WP# {}",
            pins.widths,
            pins.byte_select.about(),
            pins.enables,
            if pins.wp { "yes" } else { "no" }
        ));
        pins.ready.iter().for_each(|pin| {
            self.row(format!(
                "{}, {} [{}]",
                pin.name,
                if pin.open_drain { "open drain" } else { "driven high" },
                pin.source
            ))
        });
        self.section("Blocks", &part.blocks.source, &part.blocks.note);
        for region in &part.blocks.map {
            self.row(format!("{} × {}, {}", region.count, region.size, region.kind));
        }
        let identifier = &part.identifier;
        self.section("Identifier", &identifier.source, &identifier.note);
        self.row(format!("manufacturer {:02X}h, device {:02X}h", identifier.manufacturer, identifier.device));
        identifier
            .variants
            .iter()
            .for_each(|variant| self.row(format!("device {:02X}h is a warning: {}", variant.device, variant.note)));
        if let Some(query) = &part.query {
            self.section("Query", &query.source, &query.note);
            for line in query.offsets().collect::<Vec<_>>().chunk_by(|a, b| a / 16 == b / 16) {
                let byte = |offset| query.byte(offset).map_or("--".into(), |byte| format!("{byte:02X}"));
                self.row(format!(
                    "{:02X}h: {}",
                    line[0],
                    (line[0]..=line[line.len() - 1]).map(byte).collect::<Vec<_>>().join(" ")
                ));
            }
        }
        self.0.extend([String::new(), "Commands".into()]);
        for (command, row) in &part.commands {
            let codes = row.codes.iter().map(|code| format!("{code:02X}h")).collect::<Vec<_>>().join(" or ");
            let codes = codes + &row.confirm.map(|code| format!(", {code:02X}h")).unwrap_or_default();
            self.row(format!(
                "{codes:12} {}{} [{}]",
                command.about(),
                row.buffer.map(|size| format!(", {size}")).unwrap_or_default(),
                row.source
            ));
            self.note(&row.note);
        }
        self.section("Status", &part.status.source, &part.status.note);
        part.status.bits.iter().for_each(|(bit, number)| self.row(format!("SR.{number} {}", bit.about())));
        self.section("Protection", &part.protection.source, &part.protection.note);
        self.row(part.protection.scheme.about().into());
        self.0.extend([String::new(), "Features".into()]);
        let features = part.features.iter().map(|(feature, entry)| (feature.about(), entry));
        for (about, entry) in features.chain(
            part.topics.iter().filter(|(_, entry)| entry.note.is_some()).map(|(topic, entry)| (topic.about(), entry)),
        ) {
            self.row(format!("{about} [{}]", entry.source));
            self.note(&entry.note);
        }
        if let Some(sram) = &part.sram {
            self.section("SRAM", &sram.source, &sram.note);
            self.row(format!("{}; keeps its data at {}", sram.size, sram.retention));
        }
    }

    fn limits(&mut self, part: &Part) {
        let supplies = &part.supplies;
        self.section("Supplies", &supplies.source, &supplies.note);
        self.row(format!(
            "writes are ignored under Vcc {}, and refused at Vpp {} or less",
            supplies.vcc_lockout, supplies.vpp_lockout
        ));
        supplies.vhh.iter().for_each(|range| self.row(format!("VHH is {range}")));
        let columns: Vec<String> =
            part.grades.iter().map(|column| format!("{} at {}", column.grade, column.vcc)).collect();
        for (group, table) in &part.timing {
            self.section(&format!("AC limits of {}", group.about()), &table.source, &table.note);
            self.row(format!("columns: {}", columns.join(" / ")));
            table.rows.iter().for_each(|(symbol, row)| self.figures(symbol.name(), symbol.about(), row));
        }
        self.section("Operation times", &part.times.source, &part.times.note);
        self.row(format!(
            "columns: {}",
            supplies
                .write
                .iter()
                .map(|pair| format!("Vcc {}, Vpp {}", pair.vcc, pair.vpp))
                .collect::<Vec<_>>()
                .join(" / ")
        ));
        part.times.rows.iter().for_each(|(operation, row)| self.figures(&format!("{}:", operation.about()), "", row));
    }
}

pub fn parts(name: Option<&str>) -> Result<()> {
    let mut sheet = Sheet(Vec::new());
    match name.map(find).transpose()? {
        None => sheet.0.extend(
            built_in().iter().map(|part| format!("{:11} {:>7}  {}", part.name, Size(part.size()), part.summary)),
        ),
        Some((part, _)) => {
            sheet.0.push(format!("{}: {}", part.name, part.summary));
            sheet.row(format!("sections in [brackets] are of the {} datasheet", part.datasheet));
            part.order_codes.iter().for_each(|(code, grade)| sheet.row(format!("order code {code}: {grade}")));
            sheet.behaviour(&part);
            sheet.limits(&part);
        }
    }
    Ok(sheet.0.iter().try_for_each(|line| writeln!(io::stdout(), "{}", printable(line)))?)
}

pub fn rules(name: Option<&str>) -> Result<()> {
    let mut out = io::stdout().lock();
    let Some(rule) = name.map(str::parse::<Rule>).transpose()? else {
        return Ok(Rule::all().try_for_each(|rule| {
            writeln!(out, "{rule:24} {:7} {:5} {}", rule.severity(), rule.blame(), rule.about())
        })?);
    };
    let (causes, fix) = rule.advice();
    writeln!(
        out,
        "{rule} ({}; blames {})\n\n{}\n\nUsual causes: {causes}\n\nFix: {fix}",
        rule.severity(),
        rule.blame().about(),
        rule.about()
    )?;
    let Rule::Timing(symbol) = rule else { return Ok(()) };
    writeln!(out, "\nLoosest limits:")?;
    for (part, (&group, table)) in built_in().iter().flat_map(|part| part.timing.iter().map(move |table| (part, table)))
    {
        if let Some(((_, source), limit)) = table.row(&symbol).zip(part.limit(group, symbol, &Conditions::default())) {
            let why = why_unobservable(group, symbol, limit.loosest)
                .map(|why| format!("; unobserved, since {why}"))
                .unwrap_or_default();
            writeln!(
                out,
                "  {:11} {} {} in {} [{source}]{why}",
                part.name,
                if limit.is_max { "at most" } else { "at least" },
                limit.loosest,
                group.about()
            )?;
        }
    }
    Ok(())
}
