//! The binary, run as a user runs it. Servers listen on loopback, on ports that the system picks.

#![cfg(unix)]

mod additions;
mod batches;
mod docs;
mod farm;
mod faults;
mod harness;
mod hazards;
mod network;
mod paper;
mod pins;
mod problems;
mod proofs;
mod released_programs;
mod releases;
mod routes;
mod security;
mod solve;
mod store;
mod tsplib;
mod web;
