//! One bus sequence gives one verdict, however it was saved.

use crate::bus::{PART, WE, Wave, listing, traffic};
use crate::cli::{Desk, Run, assert_none};
use crate::dialects::{Form, NUMBERED, files, texts};
use crate::write;

/// What is wrong with the report on `traffic(faulty)`, if anything.
fn misjudged(label: &str, run: &Run, faulty: bool) -> Option<String> {
    if run.status != i32::from(faulty) {
        return Some(format!("{label}: exit status {}: {} {}", run.status, run.err, run.out));
    }
    let report = run.json();
    let rules: Vec<_> = report["findings"].as_array().unwrap().iter().map(|finding| finding["rule"].clone()).collect();
    let right = rules == vec!["chip.array"; usize::from(faulty)]
        && report["cycles"]["reads"] == 7
        && report["cycles"]["writes"] == 6
        && !run.err.contains("warning");
    (!right).then(|| format!("{label}: {rules:?} {} {}", report["cycles"], run.err))
}

/// Checks and decodes each form after `resave`, which gives `None` for a form that it does not apply to.
fn survives(forms: fn(&[crate::bus::Access]) -> Vec<Form>, resave: impl Fn(&Form) -> Option<Vec<u8>>) {
    let (desk, mut complaints) = (Desk::new(), Vec::new());
    for faulty in [false, true] {
        for form in forms(&traffic(faulty)) {
            let Some(bytes) = resave(&form) else { continue };
            desk.put("capture", bytes);
            let complaint = misjudged(form.name, &desk.check("capture", PART, form.options), faulty).or_else(|| {
                let cycles = desk.decode("capture", form.options).cycles();
                (cycles != listing(&traffic(faulty))).then(|| format!("{}: {cycles:?}", form.name))
            });
            complaints.extend(complaint);
        }
        assert_none(&complaints);
    }
}

fn text_survives(resave: impl Fn(&str) -> Vec<u8>) {
    survives(texts, |form| Some(resave(str::from_utf8(&form.bytes).unwrap())));
}

fn table_survives(resave: impl Fn(&str) -> String) {
    survives(texts, |form| form.name.ends_with(".csv").then(|| resave(str::from_utf8(&form.bytes).unwrap()).into()));
}

fn by_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| if line.starts_with([';', '#']) { line.into() } else { change(line) } + "\n").collect()
}

#[test]
fn every_format_is_found_by_content() {
    survives(files, |form| Some(form.bytes.clone()));
}

#[test]
fn gzipped() {
    survives(files, |form| Some(write::gzip(&form.bytes)));
}

#[test]
fn gzipped_in_two_members() {
    survives(texts, |form| Some(form.bytes.chunks(form.bytes.len() / 2 + 1).flat_map(write::gzip).collect()));
}

#[test]
fn on_standard_input() {
    let (desk, mut complaints) = (Desk::new(), Vec::new());
    for faulty in [false, true] {
        for form in files(&traffic(faulty)) {
            desk.put("input", if faulty { write::gzip(&form.bytes) } else { form.bytes });
            let run = desk.run_fed("input", &[&["check", "-", "--part", PART, "--json", "-"], form.options].concat());
            complaints.extend(misjudged(form.name, &run, faulty));
        }
    }
    assert_none(&complaints);
}

#[test]
fn saleae_binary_folder() {
    for faulty in [false, true] {
        let (desk, wave) = (Desk::new(), Wave::of(&traffic(faulty)));
        (0..32).for_each(|n| desk.put(&format!("export/digital_{n}.bin"), write::saleae(&wave, n)));
        assert_eq!(misjudged("export", &desk.check("export", PART, NUMBERED), faulty), None);
        assert_eq!(desk.decode("export", NUMBERED).cycles(), listing(&traffic(faulty)));
    }
}

#[test]
fn byte_order_mark_and_crlf() {
    text_survives(|text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into());
}

#[test]
fn carriage_returns_alone() {
    text_survives(|text| text.replace('\n', "\r").into());
}

#[test]
fn utf16() {
    text_survives(|text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect());
    text_survives(|text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect());
    text_survives(|text| text.encode_utf16().flat_map(u16::to_le_bytes).collect());
}

#[test]
fn blank_lines() {
    text_survives(|text| format!("\n\n{}\n", text.replace('\n', "\n\n")).into());
}

#[test]
fn rows_of_empty_cells() {
    table_survives(|text| {
        let separator = if text.starts_with("Times;") { ";" } else { "," };
        let empty = separator.repeat(text.lines().last().unwrap().matches(separator).count());
        by_line(text, |line| format!("{line}\n{empty}"))
    });
}

#[test]
fn semicolons_and_decimal_commas() {
    table_survives(|text| {
        by_line(text, |line| line.replace(',', ";").replace("..", "~").replace('.', ",").replace('~', ".."))
    });
}

#[test]
fn tabs() {
    table_survives(|text| by_line(text, |line| line.replace([',', ';'], "\t")));
}

#[test]
fn quoted_cells() {
    let quote = |cell: &str| format!("\"{}\"", cell.trim().trim_matches('"'));
    table_survives(|text| by_line(text, |line| line.split([',', ';']).map(quote).collect::<Vec<_>>().join(",")));
}

#[test]
fn title_above_the_header() {
    table_survives(|text| format!("Flash bus, board 7\n\n{text}"));
    table_survives(|text| format!("Capture of 3 March,,,\n{text}"));
}

#[test]
fn any_letter_case() {
    table_survives(str::to_uppercase);
    table_survives(str::to_lowercase);
}

#[test]
fn no_final_line_break() {
    text_survives(|text| text.trim_end().into());
}

#[test]
fn remarks_and_units_added_in_a_spreadsheet() {
    let (desk, table) = (Desk::new(), crate::dialects::logic2(&Wave::of(&traffic(true))));
    let (head, rows) = table.split_once('\n').unwrap();
    for text in [
        format!("{head},Remarks\n{}", rows.replace('\n', ",checked\n")),
        format!("{head},Remarks\n{}", rows.replace('\n', ",\n").replacen('\n', "starts here\n", 1)),
        format!("{}\n(s),-,-\n{rows}", head.replace(" [s]", "")),
    ] {
        desk.put("edited.csv", text);
        assert_eq!(desk.decode("edited.csv", &[]).cycles(), listing(&traffic(true)));
    }
}

#[test]
fn what_a_spreadsheet_made_ambiguous_is_named() {
    let desk = Desk::new();
    for (text, cause) in [
        ("time_ns,op,address,data\n\"1,400\",W,0x0,0xFF\n", "a.csv:2: `1,400` may have a thousands separator"),
        ("Time [ns];OE#;D0\n900;1;0\n1.400;0;0\n", "a.csv:3: `1.400` may have a thousands separator"),
        ("Time [s],OE#,D0,D1\n#DIV/0!,1,0,0\n0.1,0,0,0\n", "a.csv:2: `#DIV/0!` is not a time"),
        ("Time [s],OE#,dq[7:0]\n0.1,1,16\n0.2,0,8\n", "taken as hex"),
        ("$timescale\u{A0}1ns $end\n$enddefinitions $end\n", "no-break space"),
    ] {
        desk.put("a.csv", text);
        let run = desk.run(&["info", "a.csv"]);
        assert!(run.says(cause), "{run:?}");
    }
}

#[test]
fn a_row_for_every_sample_gives_the_rate() {
    let desk = Desk::new();
    desk.put("idle.csv", (0..9).fold("Time [us],OE#\n".to_owned(), |text, n| format!("{text}0.{n},1\n")));
    assert_eq!(desk.run(&["info", "idle.csv", "--json"]).json()["samplerate_hz"], 10_000_000);
}

#[test]
fn a_short_write_pulse_fails_in_every_timed_format() {
    let mut wave = Wave::of(&traffic(false));
    let fall = wave.samples.iter().position(|sample| sample >> WE & 1 == 0).unwrap();
    wave.samples[fall..fall + 15].iter_mut().for_each(|sample| *sample |= 1 << WE);
    let desk = Desk::new();
    desk.put("a.sr", write::sr(&wave));
    desk.put("a.dsl", write::dsl(&wave));
    desk.put("a.vcd", write::analyzer_vcd(&wave));
    desk.put("b.vcd", write::simulator_vcd(&wave));
    desk.put("a.csv", crate::dialects::logic2(&wave));
    for file in ["a.sr", "a.dsl", "a.vcd", "b.vcd", "a.csv"] {
        assert_eq!(desk.check(file, PART, &[]).errors(), ["timing.tWLWH"], "{file}");
        assert_eq!(desk.check(file, PART, &["--clocked"]).status, 0, "{file}");
    }
}
