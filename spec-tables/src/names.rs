//! The closed sets of names that part files use.

/// Declares an enum whose variants have a spelling in files and a one-line description.
#[macro_export]
macro_rules! named_enum {
    ($(#[$meta:meta])* $vis:vis enum $name:ident ($what:literal) { $($variant:ident = $text:literal: $doc:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis enum $name { $(#[doc = $doc] $variant,)+ }

        impl $name {
            /// Every value, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The value with this spelling, in any letter case.
            pub fn named(text: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name().eq_ignore_ascii_case(text.trim()))
            }

            /// The spelling in files and reports.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }

            /// What it is, in a few words.
            pub const fn about(self) -> &'static str {
                match self { $(Self::$variant => $doc,)+ }
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Error;
            fn from_str(text: &str) -> ::std::result::Result<Self, $crate::Error> {
                Self::named(text).ok_or_else(|| {
                    let names = || Self::ALL.iter().map(|value| value.name());
                    let mut hint = $crate::text::did_you_mean(text, names());
                    if hint.is_empty() {
                        hint = format!("; the choices are {}", names().collect::<Vec<_>>().join(", "));
                    }
                    $crate::Error::new(format!("unknown {} `{}`{hint}", $what, $crate::text::excerpt(text.as_bytes())))
                })
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> ::std::result::Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }

        $crate::deserialize_from_str!($name);
    };
}

named_enum! {
    /// A command of the Intel/Sharp set.
    #[non_exhaustive]
    pub enum Command("command") {
        ReadArray = "read-array": "Read Array",
        ReadIdentifier = "read-identifier": "Read Identifier",
        Query = "query": "Query",
        ReadStatus = "read-status": "Read Status",
        ClearStatus = "clear-status": "Clear Status",
        Program = "program": "Program",
        BufferWrite = "buffer-write": "Write to Buffer",
        TwoByteWrite = "two-byte-write": "Two-Byte Write",
        BlockErase = "block-erase": "Block Erase",
        ChipErase = "chip-erase": "Full Chip Erase",
        EraseUnlocked = "erase-unlocked": "Erase All Unlocked Blocks",
        Suspend = "suspend": "Suspend",
        Resume = "resume": "Resume",
        SetLock = "set-lock": "Set Block Lock Bit",
        SetMasterLock = "set-master-lock": "Set Master Lock Bit",
        ClearLocks = "clear-locks": "Clear Block Lock Bits",
        ProtectSet = "protect-set": "Protect Set",
        ProtectReset = "protect-reset": "Protect Reset",
        LockBlock = "lock-block": "Lock Block",
        StsConfig = "sts-config": "STS Configuration",
    }
}

named_enum! {
    /// A behaviour that only some parts have.
    #[non_exhaustive]
    pub enum Feature("feature") {
        ProgramSuspend = "program-suspend": "A program can be suspended.",
        ProgramInEraseSuspend = "program-in-erase-suspend": "Other blocks can be programmed during an erase suspend.",
        BufferInEraseSuspend = "buffer-in-erase-suspend": "Buffered writes are promised during an erase suspend.",
        QueryInSuspend = "query-in-suspend": "The query command is allowed during a suspend.",
        FirstCycleAddress = "first-cycle-address": "Program and erase want the target address on their first cycle too.",
        BlockEraseStatus = "block-erase-status": "Each block reports whether its last erase completed.",
        TwoBuffers = "two-buffers": "A second buffer can be loaded while the first is being programmed.",
        BufferStopsAtBoundary = "buffer-stops-at-boundary": "A buffered write across blocks programs up to the boundary.",
        BufferVppSequenceError = "buffer-vpp-sequence-error": "A buffered write at low Vpp may set SR.5 and SR.4, not SR.3.",
        NoZeroOverZero = "no-zero-over-zero": "A 0 must not be programmed over a 0.",
        PendingSuspend = "pending-suspend": "A suspend that suspended nothing stays pending until after the next erase.",
        CeWeErratum = "ce-we-erratum": "In x8, CE# must rise more than 10 ns after WE# in a second or third cycle.",
    }
}

named_enum! {
    /// How a part protects its blocks.
    #[non_exhaustive]
    pub enum Scheme("protection scheme") {
        None = "none": "No protection is known.",
        LockBitsWp = "lock-bits-wp": "Lock bits hold while WP# is low; changing them needs WP# high.",
        MasterLock = "master-lock": "Lock bits hold unless RP# is at VHH; a master lock bit guards the lock bits.",
        ProtectCommands = "protect-commands": "All blocks act locked after a reset; commands apply or lift the lock bits.",
        BootBlocks = "boot-blocks": "WP# low locks the boot blocks unless RP# is at VHH.",
    }
}

named_enum! {
    /// A bit of the status register.
    #[non_exhaustive]
    pub enum StatusBit("status bit") {
        Ready = "ready": "the write state machine is ready",
        EraseSuspended = "erase-suspended": "an erase is suspended",
        EraseError = "erase-error": "an erase or a clearing of lock bits failed",
        ProgramError = "program-error": "a program or a setting of a lock bit failed",
        VppLow = "vpp-low": "Vpp was too low",
        ProgramSuspended = "program-suspended": "a program is suspended",
        Protected = "protected": "the block was locked",
    }
}

impl StatusBit {
    /// The bit's number. It is the same in every part of the command set.
    pub const fn position(self) -> u8 {
        7 - self as u8
    }

    /// The bit's value in the register.
    pub const fn mask(self) -> u8 {
        1 << self.position()
    }
}

named_enum! {
    /// A row of a datasheet's performance table.
    #[non_exhaustive]
    pub enum Operation("operation") {
        ProgramByte = "program-byte": "byte program",
        ProgramWord = "program-word": "word program",
        ProgramTwoBytes = "program-two-bytes": "two-byte write",
        ProgramSmallBlock = "program-small-block": "program in a parameter or boot block",
        BufferByte = "buffer-byte": "buffered write, for each byte",
        Erase = "erase": "block erase",
        EraseSmallBlock = "erase-small-block": "erase of a parameter or boot block",
        ChipErase = "chip-erase": "erase of all blocks",
        SetLock = "set-lock": "setting a lock bit",
        ClearLocks = "clear-locks": "clearing the lock bits",
        ProgramSuspend = "program-suspend": "program suspend latency",
        EraseSuspend = "erase-suspend": "erase suspend latency",
        FillBytes = "fill-bytes": "filling a block byte by byte",
        FillWords = "fill-words": "filling a block word by word",
        FillTwoBytes = "fill-two-bytes": "filling a block by two-byte writes",
        FillBuffers = "fill-buffers": "filling a block through the buffers",
        FillSmallBytes = "fill-small-bytes": "filling a parameter or boot block byte by byte",
        FillSmallWords = "fill-small-words": "filling a parameter or boot block word by word",
    }
}

named_enum! {
    /// A subject that findings cite and that no other row of a part file covers.
    #[non_exhaustive]
    pub enum Topic("topic") {
        Commands = "commands": "the command table",
        Reset = "reset": "reset by RP#",
        Overlap = "overlap": "OE# and WE# are never low together",
        DualSelect = "dual-select": "flash and SRAM are never selected together",
    }
}
