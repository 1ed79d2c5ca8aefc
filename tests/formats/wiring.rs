//! Boards as they are really wired and probed.

use crate::bus::{A0, Access, CE, DQ0, OE, PART, WE, Wave, address_of, listing, read, traffic, write};
use crate::cli::Desk;
use crate::dialects::{NUMBERED, logic2};
use crate::write::{analyzer_vcd, sr, sr_with_analog};

/// Both twins get their verdict after `rewire`.
#[track_caller]
fn judged_alike(options: &[&str], rewire: impl Fn(&[Access]) -> Wave) {
    let desk = Desk::new();
    for faulty in [false, true] {
        let wave = rewire(&traffic(faulty));
        for bytes in [sr(&wave), analyzer_vcd(&wave).into(), logic2(&wave).into()] {
            desk.put("capture", bytes);
            let run = desk.check("capture", PART, options);
            assert_eq!(run.status, i32::from(faulty), "{run:?}");
            assert_eq!(run.errors(), vec!["chip.array"; usize::from(faulty)]);
            assert_eq!(desk.decode("capture", options).cycles(), listing(&traffic(faulty)));
        }
    }
}

#[test]
fn multiplexed_address() {
    judged_alike(&["--pin", "A0..7=DQ0..7@ALE"], |accesses| {
        let mut wave = Wave::of(&[]);
        for access in accesses {
            let cycle = Wave::of(&[*access]).samples.split_off(5);
            let address = cycle[0] & !(0xFF << DQ0) | (address_of(cycle[0]) & 0xFF) << DQ0;
            wave.samples.extend([[address | 1 << 32; 4], [address; 4]].concat().into_iter().chain(cycle));
        }
        wave.names.push("ALE".into());
        (0..8).fold(wave, |wave, _| wave.without(A0))
    });
}

#[test]
fn inverted_enable() {
    judged_alike(&["--pin", "CE#=!SEL"], |accesses| Wave::of(accesses).map(|s| s ^ 1 << CE).rename(CE, "SEL"));
}

#[test]
fn tied_pins() {
    judged_alike(&["--pin=CE#=low", "--pin=RP#=high", "--pin=A7=low"], |a| Wave::of(a).without(A0 + 7).without(CE));
}

#[test]
fn spellings() {
    for name in ["/CE", "nCE", "ce_n", "CEb", "F-CE", "ce#"] {
        judged_alike(&[], |accesses| Wave::of(accesses).rename(CE, name));
    }
}

#[test]
fn one_chip_of_four() {
    judged_alike(&["--pin", "DQ0..7=DQ16..23"], |accesses| {
        let lane =
            |a: &Access| Access { data: a.data << 16 | if a.write { a.data * 0x100_0101 } else { 0x1200_3456 }, ..*a };
        Wave::wide(&accesses.iter().map(lane).collect::<Vec<_>>(), 32)
    });
}

/// The x16 LH28F320S5's identifier and "QRY", with each word passed through `wire`.
fn probing(wire: impl Fn(u32) -> u32) -> Vec<Access> {
    let accesses = [
        write(0, 0x9090),
        read(0, 0xB0),
        read(2, 0xD4),
        write(0, 0x9898),
        read(0x20, 0x51),
        read(0x22, 0x52),
        read(0x24, 0x59),
    ];
    accesses.iter().map(|a| Access { data: if a.write { a.data * 0x1_0001 } else { wire(a.data) }, ..*a }).collect()
}

#[test]
fn one_chip_of_two() {
    let desk = Desk::new();
    desk.put("bank.sr", sr(&Wave::wide(&probing(|word| word << 16 | 0x0BAD), 32)));
    let check =
        |lane| desk.check("bank.sr", "LH28F320S5", &["--width=16", "--from-reset", "--pin=A21=low", "--pin", lane]);
    assert_eq!(check("DQ0..15=DQ16..31").status, 0);
    assert_eq!(check("DQ0..15=DQ0..15").status, 1);
}

#[test]
fn swapped_lines_are_named() {
    let desk = Desk::new();
    let check = |wire: fn(u32) -> u32| {
        desk.put("cart.sr", sr(&Wave::wide(&probing(wire), 16).map(|sample| sample & ((1 << 40) - 1))));
        desk.check("cart.sr", "LH28F320S5", &["--width=16", "--from-reset", "--pin=A21=low"])
    };
    let run = check(|word| word & !3 | (word & 1) << 1 | word >> 1 & 1);
    assert!(run.status == 1 && run.says("swapped") && run.says("DQ0") && run.says("DQ1"), "{run:?}");
    let run = check(|word| word << 8);
    assert!(run.status == 1 && run.says("swapped") && run.says("bytes"), "{run:?}");
}

#[test]
fn clocked_by_the_bus() {
    judged_alike(&["--clocked"], |accesses| {
        let mut wave = Wave::of(accesses);
        wave.samples.dedup();
        wave
    });
}

#[test]
fn glitches_are_filtered() {
    let noisy = |accesses: &[Access]| {
        let mut wave = Wave::of(accesses);
        wave.samples[5 + 36 + 14] ^= 1 << WE;
        wave.samples[5 + 14] ^= 1 << WE;
        wave
    };
    judged_alike(&["--glitch", "10ns"], noisy);
    let desk = Desk::new();
    desk.put("noisy.sr", sr(&noisy(&traffic(false))));
    assert_eq!(desk.check("noisy.sr", PART, &[]).status, 1);
}

#[test]
fn analog_supplies() {
    let (desk, wave) = (Desk::new(), Wave::of(&traffic(false)));
    let cases = [
        (5.0, 12.0, 5.0, None),
        (5.0, 8.0, 5.0, Some("host.supply")),
        (4.0, 12.0, 4.0, Some("host.supply")),
        (5.0, 5.0, 12.0, None),
    ];
    for (vcc, vpp, rp, rule) in cases {
        let columns = |(row, line): (usize, &str)| match row {
            0 => format!("{line},Vcc,Vpp (V),RP#\n"),
            _ => format!("{line},{vcc:.3},{vpp:.3},{rp:.3}\n"),
        };
        desk.put("a.csv", logic2(&wave).lines().enumerate().map(columns).collect::<String>());
        desk.put("a.sr", sr_with_analog(&wave, &[("Vcc", vcc), ("Vpp", vpp), ("RP#", rp)]));
        for file in ["a.csv", "a.sr"] {
            let run = desk.check(file, PART, &[]);
            assert_eq!(run.errors(), Vec::from_iter(rule), "{file} at {vcc} V and {vpp} V");
            assert_eq!(run.json()["cycles"]["writes"], 6, "{run:?}");
        }
    }
}

#[test]
fn an_ambiguous_name_shows_the_option() {
    let mut wave = Wave::of(&traffic(false));
    wave.names.push("nOE".into());
    let desk = Desk::new();
    desk.put("two.sr", sr(&wave));
    let run = desk.check("two.sr", PART, &[]);
    assert!(run.status == 2 && run.says("--pin") && run.says("nOE"), "{run:?}");
    assert_eq!(desk.check("two.sr", PART, &["--pin", "OE#=OE#"]).status, 0);
}

#[test]
fn strobes_are_proposed_from_their_behaviour() {
    let desk = Desk::new();
    desk.put("plain.csv", logic2(&Wave::of(&traffic(false)).anonymous()));
    let info = desk.run(&["info", "plain.csv", "--json"]).json();
    for (pin, channel) in [("CE#", CE), ("OE#", OE), ("WE#", WE)] {
        assert_eq!(info["proposed"][pin], format!("Channel {channel}"), "{}", info["proposed"]);
    }
    assert_eq!(info["channels"][CE]["changes"], 26);
    let run = desk.check("plain.csv", PART, &[]);
    assert!(run.status == 2 && run.says("--pin"), "{run:?}");
}

#[test]
fn a_written_pin_map_reads_back_and_is_not_overwritten() {
    let desk = Desk::new();
    desk.put("plain.csv", logic2(&Wave::of(&traffic(true)).anonymous()));
    let info = [&["info", "plain.csv", "--write-pins", "board.yaml"], NUMBERED].concat();
    assert_eq!(desk.run(&info).status, 0);
    let map = String::from_utf8(desk.get("board.yaml")).unwrap();
    let windows = format!("\u{FEFF}{}", map.replace('\n', "\r\n"));
    for bytes in [map.into_bytes(), windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()] {
        desk.put("board.yaml", &bytes);
        assert_eq!(desk.check("plain.csv", PART, &["--pins", "board.yaml"]).errors(), ["chip.array"]);
        assert_eq!(desk.run(&info).status, 2);
        assert_eq!(desk.get("board.yaml"), bytes);
    }
}
