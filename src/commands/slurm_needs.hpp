// The time, memory and room that a job will need, from its inputs' sizes. It rests on no timing,
// since the node that submits is not the one that runs.
#pragma once

#include "pipeline/run/request.hpp"

namespace entrospec::commands {

/// In seconds and bytes.
struct Needs {
  double seconds = 0, memory = 0;
  /// In the folder for temporary files.
  double scratch = 0;
  bool takes_threads = true;
};

/// What inputs take, however many threads they get.
struct Effort {
  double core_seconds = 0, read = 0, written = 0;
  /// Beside the program and its chunks in flight.
  double held = 0;
  /// For the work, and for a copy of the whole input that can be read by pixels.
  double scratch = 0, copy = 0;

  /// For an input of its kind that is so many times as large.
  [[nodiscard]] Effort times(double factor) const;
  /// For one of so many shards.
  [[nodiscard]] Effort shard(std::size_t count) const;
  /// Adds work that follows it; or, `at_once`, that runs with it.
  void add(const Effort& other, bool at_once);
};

Effort effort_of(const pipeline::Request& request, const pipeline::Input& input);

struct Allocation {
  std::size_t cpus = 1;
  bool has_cards = false;
  /// Of --memory, or 0.
  std::size_t chunk_memory = 0;
};

Needs needs_of_work(const Effort& effort, std::size_t files, const Allocation& allocation);
Needs needs_of_merge(const Effort& whole);
Needs needs_of_summary(std::size_t inputs);

/// Such as "1.5 GiB".
std::string size_text(double bytes);
std::string needs_text(const Needs& needs);

}  // namespace entrospec::commands
