// A trace, compiled for replay over many sample points at once.
#pragma once
#include "kernel.hpp"

// An instruction starts with one word. From 0 to LONGEST_SUM it counts the products of a sum, and is followed by
// the slots of the result, of an addend, and of each pair of factors.
constexpr i32 LONGEST_SUM = 7;  // what the vector units add up exactly, for primes below 2^50
constexpr i32 INVERT = -1;      // count, then the slots of each result and its argument
constexpr i32 STORE = -2;       // output, slot
constexpr i32 STOP = -3;

struct Program {
    Program(const TraceView& trace, Indices outputs);
    std::vector<i32> code;
    i32 leaves, slots;  // the leaves keep the first slots, and the next one holds zero
    size_t outputs;
};

struct Replay {
    u64 prime;
    const i32* code;
    i32 leaves, slots;
    Residues constants;  // the first leaves; the others are variables
    const u64* points;   // [variable, point]
    size_t count;
    u64* out;  // [output, point]
};

// Each returns false if it had to divide by zero.
bool replay_portable(const Replay&), replay_ifma_emulated(const Replay&);
bool replay_avx2(const Replay&), replay_avx512(const Replay&), replay_ifma(const Replay&);
