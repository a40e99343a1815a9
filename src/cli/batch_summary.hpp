// One summary for many inputs.
#pragma once

#include "commands/batch/outcomes.hpp"

namespace entrospec::cli {

struct ItemOutcome {
  const commands::BatchItem* item;
  commands::InputOutcome outcome;
};

/// Prints it unless `quiet`, and then throws if any input has no result.
void summarise_batch(std::string_view verb, const std::vector<ItemOutcome>& outcomes,
                     const Options& options, bool quiet, const std::vector<std::string>& notes);

}  // namespace entrospec::cli
