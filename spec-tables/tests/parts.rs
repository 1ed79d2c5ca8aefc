//! Loading, validating and narrowing part files.

use norcheck_spec_tables::{Conditions, Group, Operation, Supply, Symbol, Time, Volts, built_in, find, parse};

fn conditions(vcc: i32, vpp: i32) -> Conditions {
    Conditions::new(Some(Volts(vcc)), Some(Volts(vpp)), None)
}

#[test]
fn every_built_in_part_loads() {
    let sizes: Vec<_> = built_in().iter().map(|part| (part.size() >> 10, part.blocks.count())).collect();
    assert_eq!(sizes, [(4096, 64), (2048, 32), (4096, 64), (2048, 32), (512, 32), (2048, 39)]);
}

#[test]
fn the_top_boot_map_has_its_boot_blocks_last() {
    let (part, _) = find("lrs1329a").unwrap();
    let at = |address| part.blocks.at(address).map(|block| (block.index, block.start, block.kind.name()));
    assert_eq!(at(0x1E_FFFF), Some((30, 0x1E_0000, "main")));
    assert_eq!(at(0x1F_BFFF), Some((36, 0x1F_A000, "parameter")));
    assert_eq!(at(0x1F_C000), Some((37, 0x1F_C000, "boot")));
    assert_eq!(at(0x20_0000), None);
}

#[test]
fn a_sibling_inherits_what_it_does_not_state() {
    let (part, _) = find(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/28F004SC.yaml")).unwrap();
    assert_eq!((part.identifier.device, part.size(), &*part.datasheet), (0xA7, 512 << 10, "LH28F016SC"));
    let query = find("28F320S3").unwrap().0.query.unwrap();
    assert_eq!([0x23, 0x27, 0x28, 0x2D].map(|at| query.byte(at)), [None, Some(0x16), Some(2), Some(0x3F)]);
}

#[test]
fn unknown_conditions_give_the_loosest_limit() {
    let (part, _) = find("LH28F016SC").unwrap();
    let limit = |group, symbol, conditions| part.limit(group, symbol, &conditions).unwrap().loosest;
    assert_eq!(limit(Group::Read, Symbol::Avqv, Conditions::default()), Time::ns(150));
    assert_eq!(limit(Group::Read, Symbol::Avqv, conditions(3300, 5000)), Time::ns(120));
    assert_eq!(limit(Group::WeWrite, Symbol::Wlwh, Conditions::default()), Time::ns(50));
    assert_eq!(limit(Group::WeWrite, Symbol::Wlwh, conditions(3300, 5000)), Time::ns(70));
    let program = |conditions| part.span(Operation::ProgramByte, &conditions).unwrap().max;
    assert_eq!(program(Conditions::default()), Some(Time::us(300)));
    assert_eq!(program(conditions(5000, 12000)), Some(Time::us(100)));
}

#[test]
fn an_order_code_sets_the_grade() {
    let (part, grade) = find("te28f160s3-100").unwrap();
    let access = |vcc| part.limit(Group::Read, Symbol::Avqv, &Conditions::new(Some(Volts(vcc)), None, grade)).unwrap();
    assert_eq!((access(3300).loosest, access(2700).loosest), (Time::ns(100), Time::ns(120)));
    assert_eq!(part.span(Operation::Erase, &Conditions::default()).unwrap().max, None);
}

#[test]
fn supplies_are_valid_locked_out_or_undefined() {
    let (part, _) = find("LH28F016SC").unwrap();
    let found = [(5000, 5000), (5000, 3300), (2800, 5000), (5000, 1500), (1900, 5000)]
        .map(|(vcc, vpp)| part.supply(&conditions(vcc, vpp)));
    assert_eq!(found, [Supply::Valid, Supply::Invalid, Supply::Invalid, Supply::VppLockout, Supply::VccLockout]);
}

#[test]
fn a_mistake_gets_its_line_and_a_suggestion() {
    let error = |rest: &str| parse("p.yaml", &format!("format: 1\nname: X\n{rest}")).unwrap_err().to_string();
    let sibling = |rest: &str| error(&format!("extends: LH28F320S5\n{rest}"));
    for (message, start, hint) in [
        (error("extends: LH28F32S5"), "p.yaml:3", "did you mean `LH28F320S5`"),
        (sibling("blokcs: {}"), "p.yaml:4", "did you mean `blocks`"),
        (sibling("timing:\n  read:\n    source: x\n    rows:\n      tAVQW: {max: 1 ns}"), "p.yaml:8", "`tAVQV`"),
        (sibling("times:\n  source: x\n  rows:\n    erase: {max: 10}"), "p.yaml:7", "unit"),
        (sibling("blocks: {map: [{count: 3, size: 64 KiB}], source: x}"), "p.yaml:4", "power of two"),
        (sibling("name: Y"), "p.yaml:4", "duplicate"),
        (error(""), "p.yaml", "`pins` is missing"),
    ] {
        assert!(message.starts_with(start) && message.contains(hint), "{message}");
    }
    assert!(parse("p.yaml", "format: 2\nname: X").unwrap_err().to_string().contains("format 2"));
}
