// What a command is asked to do, and what it has to say afterwards.
#pragma once

#include <map>

#include "pipeline/input/input.hpp"
#include "pipeline/run/diagnostics.hpp"
#include "pipeline/run/outputs.hpp"
#include "pipeline/run/watched.hpp"

namespace entrospec::pipeline {

struct Shard {
  std::size_t index = 0, count = 1;

  [[nodiscard]] Chunk of(std::size_t spectra) const {
    const auto start = [&](std::size_t i) {
      return spectra / count * i + std::min(i, spectra % count);
    };
    return {start(index), start(index + 1) - start(index)};
  }
};

struct Request {
  Path input{}, output{};
  InputOptions input_options{};
  Options options{};
  /// Those that are wanted.
  std::map<Holds, Path> companions{};
  /// Further files that must not be overwritten; may be null.
  const io::ProtectedFiles* other_inputs = nullptr;
  std::optional<Shard> shard{};
  bool force = false;
  bool resume = false;
  /// Its outputs are unfiltered, so it may replace earlier ones that are.
  bool converts = false;
  /// Only computes what the shards of a --pool run share.
  bool basis_only = false;
  /// Whether it is worth a moment to look for what the user should know, such as that --pool would
  /// help.
  bool wants_hints = false;
  Progress progress{};
  /// Called whenever there is more that a stopped run would not have to do again; may be empty.
  std::function<void()> on_kept_work{};
  /// For `poles`: those that make up one line are not joined.
  bool each_pole = false;
  /// The folder of --components; or empty.
  Path components{};
  /// For --together: further inputs with the same options, each with its own outputs.
  std::vector<Request> beside{};

  [[nodiscard]] Input load() const {
    InputOptions reading = input_options;
    reading.read.text.threads = options.threads;
    reading.needs_batches = options.pool || shard;
    return load_input(input, reading);
  }
  /// The same, as every command that filters sees it.
  [[nodiscard]] Input load_for_filter() const;
  /// The input, and the files that its options name.
  [[nodiscard]] std::vector<Path> named_inputs() const;
  /// Throws if `path` has data that this request could read, and that are no result.
  void check_no_raw_data(const Path& path, const io::ProtectedFiles& inputs) const;
  /// The same for one of this request's own outputs, unless `force` may replace that.
  void check_replaceable(const io::Target& target, const io::ProtectedFiles& inputs) const;
  /// Throws unless what was made of `loaded` may be written there. Ask before the work and after
  /// it, since meanwhile the input may change, and another run may take a name.
  void claim(const std::vector<io::Target>& targets, const Input& loaded) const;
};

struct Summary {
  Tally tally{};
  /// Of the last region.
  RunFacts facts{};
  /// Of each region that was pooled; and how many others were not, for each reason.
  std::vector<std::size_t> pool_ranks{};
  std::map<std::string, std::size_t> not_pooled{};
  /// Spectra that an earlier run had done.
  std::size_t resumed = 0;
  /// Where an earlier run had left nothing to do, the counts of its record.
  std::optional<Tally> finished{};
  std::vector<Path> written{};
  std::vector<std::string> notes{}, warnings{};
  /// Each noise model that was used, with the index of its region.
  std::vector<std::pair<std::size_t, GroupNoise>> noise{};
  /// Where the first few spectra are that were passed through as ambiguous, and that lost signal.
  std::vector<std::string> ambiguous{}, suspicious{};
  /// The first few spectra for which --method me picked settings, each with those.
  std::vector<std::string> picked{};
  /// Those of Request::beside.
  std::vector<Summary> beside{};

  /// Counts a region in. `place` names it, and is empty where it is the only one.
  void add(const Tally& counts, const RunFacts& found, std::size_t origin, const std::string& place,
           const Region& region);
  void add(const RegionResult& result, const Input& input, std::size_t region) {
    add(result.tally, result.facts, input.origins[region], place_of(input, region),
        input.regions[region]);
  }
};

}  // namespace entrospec::pipeline
