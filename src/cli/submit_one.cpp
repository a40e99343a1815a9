// Submits one input: as shards and their merge, or as one job where it cannot be cut.
#include <fmt/format.h>

#include "cli/submission.hpp"

namespace entrospec::cli {
namespace {

std::string shard_flag(std::size_t count) {
  return fmt::format(R"( --shard "$SLURM_ARRAY_TASK_ID/{}")", count);
}

pipeline::Input checked(const Submission& submission, const pipeline::Request& request) {
  try {
    pipeline::Input input = submission.command->check(request, false);
    submission.check_logs(io::ProtectedFiles(input.dataset.files));
    return input;
  } catch (const OptionError&) {
    throw;
  } catch (const Error& error) {
    throw Error(with_advice_for_unnamed(request.input, error.what()));
  }
}

/// Nothing where it cannot be sharded, and the user has not asked for several shards.
std::optional<pipeline::Input> checked_for_shards(const Submission& submission,
                                                  pipeline::Request request, std::size_t count) {
  try {
    if (submission.command->measures)
      throw OptionError(
          "measure needs the whole map, so it conflicts with --shards; leave that out");
    request.shard = pipeline::Shard{0, count};
    return checked(submission, request);
  } catch (const OptionError&) {
    if (submission.tasks > 1) throw;
    return std::nullopt;
  }
}

}  // namespace

void submit_one(const Submission& submission) {
  if (!submission.plan_folder.empty())
    throw OptionError("--plan is for many inputs and a folder; the shards of one need no plan");
  pipeline::Request request = submission.command->single_request();
  if (request.output == "-") throw OptionError("submit conflicts with the output '-'; name a file");
  const Words words = joined({submission.words.front(), absolute(request.input).string(),
                              absolute(request.output).string()},
                             {submission.words.begin() + 1, submission.words.end()});
  const commands::Allocation allocation = submission.allocation();
  const auto effort_for = [&](const pipeline::Input& input) {
    return commands::effort_of(request, input);
  };

  pipeline::Request unwritten = request;
  unwritten.output.clear();
  const pipeline::Input opened = checked(submission, unwritten);
  for (const std::string& note : opened.notes) submission.say("  note: " + io::single_line(note));
  const std::size_t shards =
      submission.tasks > 0
          ? submission.tasks
          : Submission::task_count(needs_of_work(effort_for(opened), 1, allocation),
                                   opened.regions.front().spectra());
  const auto input = checked_for_shards(submission, request, shards);
  if (!input) {
    request.resume = true;
    const commands::Effort effort = effort_for(checked(submission, request));
    // Much of such work has no checkpoint, so the job asks for all its time at once.
    return JobChain(submission.wishes, 1)
        .add_single({"single", needs_of_work(effort, 1, allocation), joined(words, {"--resume"})},
                    false);
  }

  const commands::Effort whole = effort_for(*input);
  const auto needs_of_share = [&](std::size_t count) {
    return needs_of_work(whole.shard(count), 1, allocation);
  };
  JobChain chain(submission.wishes, shards);
  if (submission.wishes.dry_run) {
    fmt::print("# The outputs should take {}, and as much again for the shards until the merge.\n",
               commands::size_text(whole.written));
  }
  if (request.options.pool) {
    const Words basis = joined(words, {"--basis-only"});
    const std::size_t parts = std::min(pool_part_count(input->regions.front().spectra()), shards);
    if (parts > 1)
      chain.add_array({"sums", needs_of_share(parts), basis, shard_flag(parts)},
                      fmt::format("0-{}", parts - 1));
    chain.add_single({"basis", needs_of_share(parts), basis}, false);
  }
  chain.add_array(
      {"array", needs_of_share(shards), joined(words, {"--resume"}), shard_flag(shards)},
      submission.array_of(shards));
  Words merge{"merge", absolute(request.output).string()};
  if (request.force) merge.emplace_back("--force");
  chain.add_last({"merge", needs_of_merge(whole), merge}, false);
}

}  // namespace entrospec::cli
