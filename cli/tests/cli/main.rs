//! The `pdit` command and library, as their users meet them. One binary, since linking is slow.

mod awkward;
mod boards;
mod config;
mod evaluate;
mod files;
mod fill;
mod hardware;
mod install;
mod library;
mod models;
mod partition;
mod problems;
mod sample;
mod sandbox;
mod stored;
mod tutorial;
mod usage;
