// The options that the user has for sbatch, and those that each job of a submission gets.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "commands/slurm_needs.hpp"

namespace entrospec::commands {

using Words = std::vector<std::string>;

struct SbatchOption {
  /// The long one without its dashes, where the short one matters to us.
  std::string name, value;
  /// As it was typed.
  Words words;
};

using SbatchOptions = std::vector<SbatchOption>;

/// The option that `words` start with.
SbatchOption leading_sbatch_option(std::span<const std::string> words);
SbatchOption sbatch_option(const std::string& name, const std::string& value);

/// That of the last option of this name, or else of the variable that stands in for it.
std::optional<std::string> value_of(const SbatchOptions& options, std::string_view name);

/// Some of sbatch's options for cards only bind them, ask for 0, or ask for another resource.
bool asks_for_a_card(const SbatchOptions& options);

/// Of a time limit in any of Slurm's forms; nothing for an infinite or a wrong one.
std::optional<double> seconds_of(std::string_view limit);

/// What a job asks for. A site may refuse what we chose, as where it counts no memory, and then
/// gets the `plain` options, which are all the user's.
struct JobOptions {
  Words wanted, plain;
};

/// For a job that filters: the user's options, and time and memory by its needs where the user
/// gives none. If it `can_resume`, it gets a signal before its time is up.
JobOptions options_for_work(const SbatchOptions& given, const Needs& needs, bool can_resume);

/// For the job that merges or sums up, which gets no cards, and only what it needs. `own` are the
/// user's options for it alone.
JobOptions options_for_finish(const SbatchOptions& given, const Needs& needs, const Words& own);

}  // namespace entrospec::commands
