//! Reports, waivers, schemas and manners.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::{expect, norcheck, report, root, said, those};

const FAILING: &str = "check @captures/stuck-bit.vcd @captures/short-write-pulse.vcd --part LH28F320S5";

#[test]
fn one_unreadable_file_does_not_stop_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    let all = report(folder.path(), &format!("{FAILING} missing.sr @captures/update.sr --junit out.xml"), 2);
    let verdicts: Vec<&Value> = all["captures"].as_array().unwrap().iter().map(|one| &one["verdict"]).collect();
    assert_eq!(verdicts, ["fail", "fail", "unjudged", "pass"]);
    let xml = fs::read_to_string(folder.path().join("out.xml")).unwrap();
    assert_eq!((xml.matches("<failure").count(), xml.matches("<error").count()), (2, 1));
}

#[test]
fn waived_findings_stay_visible_and_an_unused_waiver_warns() {
    let folder = tempfile::tempdir().unwrap();
    let waivers = "format: 1\nwaivers:\n- {rule: chip.array, reason: known}\n- {rule: tWLWH, reason: known}\n- {rule: chip.sram, reason: old}\n";
    fs::write(folder.path().join("w.yaml"), waivers).unwrap();
    let all = report(folder.path(), &format!("{FAILING} --waivers w.yaml"), 0);
    assert_eq!(those(&all["findings"], "waived", "known", "rule"), ["chip.array", "timing.tWLWH"]);
    assert_eq!(those(&all["findings"], "severity", "warning", "rule"), ["waiver.unused"]);
    expect(folder.path(), &format!("{FAILING} --waivers w.yaml --strict"), 1);
}

#[test]
#[cfg(unix)]
fn markup_and_escapes_stay_text() {
    const NASTY: &str = "<script>&\"\x1b[31m";
    let folder = tempfile::tempdir().unwrap();
    let capture = fs::read_to_string(root("captures/stuck-bit.vcd")).unwrap().replace("we_n", "<script>&");
    fs::write(folder.path().join(format!("{NASTY}.vcd")), capture).unwrap();
    let id = serde_json::to_string(NASTY).unwrap();
    fs::write(
        folder.path().join("s.yaml"),
        format!("format: 1\ncases: [{{id: {id}, title: {id}, steps: [status: {{ready: 0}}]}}]"),
    )
    .unwrap();
    for line in [format!("check {NASTY}.vcd --pin WE#=<script>&"), "run s.yaml".into()] {
        let terminal =
            expect(folder.path(), &format!("{line} -v --part LH28F320S5 --html r.html --junit r.xml --json r.json"), 1);
        let [html, xml, json] =
            ["r.html", "r.xml", "r.json"].map(|name| fs::read_to_string(folder.path().join(name)).unwrap());
        assert!([&terminal, &html, &xml, &json].iter().all(|text| !text.contains('\x1b')));
        assert!([html, xml].iter().all(|text| !text.contains("<script") && text.contains("&lt;script")));
    }
    fs::write(folder.path().join("a.csv"), "Time [s],CE#,a\x1b[31m\n0,1,1\n0.1,0,1\n").unwrap();
    assert!(expect(folder.path(), "info a.csv", 0).contains(r"a\u{1b}[31m"));
}

#[test]
fn mistakes_get_a_suggestion_and_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(root("captures/stuck-bit.vcd"), folder.path().join("a.vcd")).unwrap();
    fs::write(folder.path().join("pins.yaml"), "format: 1\npins:\n  CE#: ! ce_n\n").unwrap();
    for (line, hint) in [
        ("check a.vcd --part LH28F320S5 --pins pins.yaml", "pins.yaml:3: put a source that starts with ! in quotes"),
        ("check --part LH28F320S5 --html a.vcd @captures/update.sr", "is a capture"),
        ("check a.vcd --part LH28F320S5 --samplerate 100", "with its unit"),
        ("parts LH28F32S5", "`LH28F320S5`"),
        ("rules host.bad-sequnce", "`host.bad-sequence`"),
        ("check a.vcd --part LH28F320S5 --pin WE#=we_m", "`we_n`"),
        ("check a.vcd --part LH28F320S5 --html a.vcd", "is an input"),
        ("check a.vcd", "LH28F320S5, 28F320S3"),
        ("check a.vcd --part LH28F320S5 --pin CE#=high", "no bus cycle"),
    ] {
        assert!(expect(folder.path(), line, 2).contains(hint), "{line}");
    }
    assert!(
        expect(folder.path(), "man", 0).contains(".TH")
            && expect(folder.path(), "completions bash", 0).contains("--waivers")
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        norcheck(&root(""), "decode captures/update.sr").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), said(&output)), (Some(0), String::new()));
}

#[test]
#[ignore = "needs jsonschema"]
fn the_schemas_describe_the_files() {
    let folder = tempfile::tempdir().unwrap();
    let accepts = |schema: &str, values: &[Value]| {
        let mut command = Command::new("jsonschema");
        for (index, value) in values.iter().enumerate() {
            let path = folder.path().join(format!("{index}.json"));
            fs::write(&path, value.to_string()).unwrap();
            command.arg("-i").arg(path);
        }
        let output = command.arg(root(&format!("schemas/{schema}.json"))).output().unwrap();
        if output.status.success() { Ok(()) } else { Err(said(&output)) }
    };
    let yaml = |text: &str| norcheck_spec_tables::yaml::parse::<Value>("", text).unwrap();
    let files = |path: &str| {
        fs::read_dir(root(path))
            .unwrap()
            .map(|entry| yaml(&fs::read_to_string(entry.unwrap().path()).unwrap()))
            .collect()
    };
    let reports = [(FAILING, 1), ("run --part LRS1329A --record r.vcd", 0), ("check missing.sr", 2)];
    for (schema, values) in [
        ("part", files("spec-tables/parts")),
        ("suite", files("suites/cases")),
        ("pins", vec![yaml(&expect(folder.path(), "info @captures/update.sr --write-pins -", 0))]),
        ("waivers", vec![yaml("{format: 1, waivers: [{rule: chip.array, reason: known}]}")]),
        ("report", Vec::from(reports.map(|(line, status)| report(folder.path(), line, status)))),
    ] {
        assert_eq!(accepts(schema, &values), Ok(()), "{schema}");
        assert!(accepts(schema, &[yaml("format: 2")]).is_err(), "{schema}");
    }
}

#[test]
#[ignore = "needs chromium"]
fn the_page_opens_with_no_error_and_no_request() {
    for (capture, status, verdict) in [("update.sr", 0, "PASS"), ("short-write-pulse.vcd", 1, "FAIL")] {
        let folder = tempfile::tempdir().unwrap();
        expect(folder.path(), &format!("check @captures/{capture} --part LH28F320S5 --html page.html"), status);
        let flags = "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --user-data-dir=profile --enable-logging=stderr --dump-dom page.html";
        let output = Command::new("timeout")
            .args(["120", "chromium"])
            .args(flags.split_whitespace())
            .current_dir(&folder)
            .output()
            .unwrap();
        let [page, log] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(page.contains(&format!("id=\"verdict\"><h1>{verdict}</h1>")), "{log}");
        assert_eq!(page.contains("<svg class=\"waveform\""), status == 1);
        // The page's policy forbids every request, and the console tells of each that it blocks.
        assert!(page.contains("default-src 'none'") && !log.contains("CONSOLE"), "{log}");
    }
}
