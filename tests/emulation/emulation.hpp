// A stand-in for a card, its runtime and NVIDIA's libraries, for tests on a machine with none. It
// interprets the PTX that nvcc made. It shows nothing about speed, ptxas or those libraries, and is
// never shipped.
//
// The environment steers it:
//   ENTROSPEC_EMULATED_CARDS   how many there are (1)
//   ENTROSPEC_EMULATED_EAGER   1 runs work when it is queued, and not when it is waited for
//   ENTROSPEC_EMULATED_CLAIMS  bytes that a card says it has (8 GiB)
//   ENTROSPEC_EMULATED_MEMORY  bytes that it really has, though it claims more
//   ENTROSPEC_EMULATED_FAULT   NAME:N makes the Nth call of that function fail
//   ENTROSPEC_EMULATED_SPOILT  this function of cuBLAS gives wrong numbers
//   ENTROSPEC_EMULATED_BUSY    this card belongs to another process
//   ENTROSPEC_EMULATED_FULL    this card has no free memory
//   ENTROSPEC_EMULATED_WRONG   this card's transforms are wrong
//   ENTROSPEC_EMULATED_IDLE    1 leaves out all work after a card's trial, to time the host alone
//   ENTROSPEC_EMULATED_SHARED  the KiB of shared memory in a multiprocessor; an A100's by default
//   ENTROSPEC_EMULATED_SIZE    the multiprocessors; from 132 with an H100's clocks, else an A100's
//   ENTROSPEC_EMULATED_DOUBLE  how many times as long doubles take
//
// A fault in a copy, a launch or a wait for an event is error 700 or 719. As on a card, every later
// call for that card then fails, until the process ends. What the interpreter finds is reported
// only once, so that no fallback on the CPU can hide it. A call from a forked child, or after the
// library's own handler at exit, aborts.
#pragma once

#include <cuda_runtime.h>

#include <functional>
#include <map>
#include <string>

#include "ptx/machine.hpp"

namespace emulation {

void enqueue(cudaStream_t stream, std::function<void()> work);

/// Of each kernel that has run, by its name without its parameters.
std::map<std::string, ptx::Counts>& counts();

/// An array that was uploaded counts as a table, unless this is said of it.
void mark_as_spectra(const void* array);

}  // namespace emulation
