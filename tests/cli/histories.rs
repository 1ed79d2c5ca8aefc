//! Short captures, written out cycle by cycle, in which several histories compete.

use std::fmt::Write;

use serde_json::Value;

use crate::{expect, read_json, those};

/// `w ADDRESS DATA`, `r ADDRESS DATA`, `busy`, `ready` and `us N`, with `;` between them. A read with
/// a second value changes to it after 20 µs.
fn words(script: &str) -> impl Iterator<Item = (&str, Vec<u64>)> {
    script.split(';').map(|step| {
        let mut words = step.split_whitespace();
        (words.next().unwrap(), words.map(|word| u64::from_str_radix(word, 16).unwrap()).collect())
    })
}

fn log(script: &str) -> String {
    let cycles = words(script).filter(|(op, _)| op.len() == 1);
    cycles.fold("op,address,data\n".into(), |log, (op, n)| log + &format!("{op},{:#x},{:#04x}\n", n[0], n[1]))
}

fn vcd(script: &str) -> String {
    let mut text = "$timescale 1ns $end $var wire 1 c ce_n $end $var wire 1 r oe_n $end $var wire 1 w we_n $end \
                    $var wire 1 y sts $end $var wire 22 a a [21:0] $end $var wire 8 d dq [7:0] $end \
                    $enddefinitions $end\n#0 1c 1r 1w 1y b0 a b0 d\n"
        .to_owned();
    let mut now = 0;
    let mut after = |ns: u64, values: String| {
        now += ns;
        writeln!(text, "#{now} {values}").unwrap();
    };
    for (op, n) in words(script) {
        match op {
            "busy" => after(1, "0y".into()),
            "ready" => after(1, "1y".into()),
            "us" => after(n[0] * 1000, String::new()),
            _ => {
                after(500, format!("b{:b} a 0c", n[0]));
                after(50, format!("0{op}"));
                after(20, format!("b{:b} d", n[1]));
                n.get(2).into_iter().for_each(|second| after(20_000, format!("b{second:b} d")));
                after(300, format!("1{op}"));
                after(20, "1c".into());
            }
        }
    }
    after(1000, String::new());
    text
}

/// The rules found are just `due`.
#[track_caller]
fn finds(capture: String, part: &str, due: &[&str]) -> Value {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("capture"), capture).unwrap();
    let line = format!("check capture --width 8 --json out.json --part {part}");
    let said = expect(folder.path(), &line, i32::from(!due.is_empty()));
    let report = read_json(&folder.path().join("out.json"));
    let found = ["error", "warning"].map(|severity| those(&report["findings"], "severity", severity, "rule"));
    assert_eq!(found.concat(), due, "{said}");
    report
}

#[test]
fn a_wrong_code_after_a_first_90h_is_named_or_left_unjudged() {
    let swapped = finds(log("w 0 90; r 0 8A; r 1 A9; w 0 FF"), "LH28F016SC", &["chip.identifier"]);
    assert!(swapped.to_string().contains("DQ0 and DQ1 swapped"));
    // These are also the statuses of a program of 90h.
    let foreign = finds(log("w 0 90; r 0 01; r 1 A8; w 0 FF"), "LH28F016SC", &[]);
    assert!(foreign.to_string().contains("the manufacturer code reads 01h"));
    finds(log("w 0 FF; w 0 90; r 0 FF; r 1 FF"), "LH28F016SC", &["chip.identifier"]);
}

#[test]
fn an_unknown_start_does_not_excuse_later_faults() {
    let programs = "w 0 FF; w 0 50; w 0 40; w 0 12; r 0 0; r 0 80; w 2 40; w 2 34; r 2 0; r 2";
    for part in ["LH28F016SC", "LH28F320S5"] {
        finds(log(&format!("{programs} 80; w 0 FF; r 2 34")), part, &[]);
        finds(log(&format!("{programs} 80; w 0 FF; r 2 35")), part, &["chip.array"]);
        finds(log(&format!("{programs} 90")), part, &["chip.operation-failed"]);
        let goes_on = log(&format!("{programs} 90; w 4 40; w 4 56"));
        finds(goes_on, part, &["chip.operation-failed", "host.error-not-cleared"]);
    }
}

#[test]
fn codes_that_were_right_rule_out_a_busy_chip() {
    finds(log("w 0 FF; w AA 98; r 20 51; r 22 52; r 24 58"), "28F160S3", &["chip.query"]);
    finds(vcd("w 0 FF; w 0 90; us 2; r 0 01; r 2 49"), "28F160S3", &["chip.identifier"]);
}

#[test]
fn varied_reads_show_the_array_without_a_write() {
    let code: String = (0..40).map(|n| format!("r {:X} {:X}; ", 0x1000 + n, n * 22 % 256)).collect();
    finds(log(&format!("{code} r 2000 55; r 2001 0; r 2000 55")), "LH28F016SC", &[]);
    finds(log(&format!("{code} r 2000 55; r 2001 0; r 2000 54")), "LH28F016SC", &["chip.array"]);
}

#[test]
fn a_failure_that_may_be_older_than_the_capture_is_listed() {
    let report = finds(
        log("w 0 FF; w 0 70; r 0 A0; w 0 20; w 0 D0; r 0 0; r 0 A0; w 0 50"),
        "LH28F016SC --strict",
        &["host.error-not-cleared"],
    );
    assert!(report.to_string().contains("tells of a failed operation"));
}

#[test]
fn a_suspend_does_not_excuse_later_faults() {
    let resumed = "w 10000 20; w 10000 D0; r 0 0; w 0 B0; r 0 C0; w 0 D0; r 0 0; r 0";
    finds(log(&format!("{resumed} 80")), "LH28F016SC --from-reset", &[]);
    finds(log(&format!("{resumed} A0")), "LH28F016SC --from-reset", &["chip.operation-failed"]);
}

#[test]
fn a_command_that_the_chip_cannot_take_is_one_finding() {
    let in_suspend = "w 0 40; w 0 34; busy; w 0 B0; us 3; ready; r 0 84; w 20000 40; w 20000 12; w 0 70; r 0 84";
    finds(vcd(in_suspend), "LH28F016SC --from-reset", &["host.command-in-suspend"]);
    let obeyed = in_suspend.replace("w 0 70", "busy; r 0 0; us 20; ready");
    finds(vcd(&obeyed), "LH28F016SC --from-reset", &["host.command-in-suspend"]);
    let while_busy = "w 0 20; w 0 D0; busy; us 400; w 20000 40; w 20000 12; r 0 0; us 400; ready; r 0 80";
    finds(vcd(while_busy), "LH28F320S5 --from-reset", &["host.command-while-busy"]);
}

#[test]
fn only_sr7_must_stand_still_in_a_busy_read() {
    finds(vcd("w 0 20; w 0 D0; busy; r 0 00 5A; ready; r 0 80"), "LH28F016SC --from-reset", &[]);
    finds(vcd("w 0 70; r 0 00 80"), "LH28F016SC", &["chip.status"]);
}

#[test]
fn sts_pulses_only_as_its_mode_says() {
    let program = "w 0 40; w 0 12; r 0 0; us 8; busy; ready; r 0 80";
    finds(vcd(&format!("w 0 B8; w 0 2; {program}")), "LH28F320S5 --from-reset", &[]);
    finds(vcd(&format!("w 0 B8; w 0 1; {program}")), "LH28F320S5 --from-reset", &["chip.ready-pin"]);
    let level = "w 0 B8; w 0 3; w 0 20; w 0 D0; busy; r 0 0; us 400; ready; r 0 80";
    finds(vcd(level), "LH28F320S5 --from-reset", &["chip.ready-pin"]);
}

/// A dump in which a cell changes, and the same with the dump switched off meanwhile.
fn dumps() -> [String; 2] {
    let whole = vcd("w 0 FF; r 2 55; us 10; r 2 54");
    let with_gap = whole.replace(" \n#18", " $dumpoff $end\n#18200 $dumpon 1c 1r 1w 1y b0 a b0 d $end\n#18");
    [whole, with_gap]
}

#[test]
#[ignore = "needs vcd2fst"]
fn nothing_is_carried_over_a_gap_in_an_fst() {
    let folder = tempfile::tempdir().unwrap();
    for (dump, status) in dumps().into_iter().zip([1, 0]) {
        // vcd2fst wants a line for each declaration and each change.
        let (head, body) = dump.split_once('\n').unwrap();
        let body = body.replace(' ', "\n").replace("\na\n", " a\n").replace("\nd\n", " d\n");
        std::fs::write(folder.path().join("a.vcd"), head.replace("$end ", "$end\n") + "\n" + &body).unwrap();
        let mut convert = std::process::Command::new("vcd2fst");
        assert!(convert.args(["a.vcd", "a.fst"]).current_dir(folder.path()).status().unwrap().success());
        expect(folder.path(), "check a.fst --part LH28F016SC --from-reset", status);
    }
}

#[test]
fn nothing_is_carried_over_a_gap_in_a_dump() {
    let [whole, with_gap] = dumps();
    finds(whole, "LH28F016SC --from-reset", &["chip.array"]);
    assert!(finds(with_gap, "LH28F016SC --from-reset", &[]).to_string().contains("the capture's gaps"));
}

#[test]
fn nothing_is_carried_from_one_ila_window_to_the_next() {
    let export = |window: usize| {
        let rows =
            [0x55, 0x55, 0x54].into_iter().flat_map(|data| [1, 0, 0, 0, 0, 1].map(|strobe| (strobe, data))).enumerate();
        let head = "Sample in Buffer,Sample in Window,TRIGGER,ce_n,oe_n,we_n,addr[20:0],dq[7:0]\n".to_owned();
        rows.fold(head, |text, (n, (strobe, data))| {
            text + &format!("{n},{},0,{strobe},{strobe},1,000002,{data:02x}\n", n % window)
        })
    };
    finds(export(18), "LH28F016SC --from-reset", &["chip.array"]);
    finds(export(12), "LH28F016SC --from-reset", &[]);
}

#[test]
fn the_flash_bus_is_preferred_to_an_outer_one() {
    let outer = "$scope module tb $end $var wire 22 A a [21:0] $end $scope module flash $end $var wire 1 c";
    let nested = |script| {
        let text = vcd(script).replace("$var wire 1 c", outer).replace("#0 ", "#0 b0 A ");
        text.replace("$enddefinitions", "$upscope $end $upscope $end $enddefinitions")
    };
    finds(nested("w 0 FF; r 2 55; r 4 54"), "LH28F016SC --from-reset", &[]);
    finds(nested("w 0 FF; r 2 55; r 2 54"), "LH28F016SC --from-reset", &["chip.array"]);
}
