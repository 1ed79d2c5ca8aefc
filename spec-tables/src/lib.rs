//! Datasheet tables of Intel/Sharp parallel NOR flash parts.
