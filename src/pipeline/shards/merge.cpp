#include "pipeline/shards/merge.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/option_checks.hpp"
#include "io/output.hpp"
#include "pipeline/files/denoise.hpp"
#include "pipeline/files/earlier_run.hpp"
#include "pipeline/shards/basis.hpp"
#include "pipeline/shards/shards.hpp"

namespace entrospec::pipeline {
namespace {

std::size_t only_shard_count(const Path& output) {
  const std::set<std::size_t> counts = shard_counts(output);
  if (counts.empty()) {
    throw Error(fmt::format("there are no shards of {}: no file is named {}.shard-I-of-N",
                            output.string(), output.filename().string()));
  }
  if (counts.size() > 1) {
    throw Error(fmt::format("{} has shards of runs with {} shards; remove those of the wrong run",
                            output.string(), fmt::join(counts, " and with ")));
  }
  return *counts.begin();
}

void require_all(const Path& whole, std::size_t count) {
  std::vector<std::size_t> missing;
  for (std::size_t i = 0; i < count && missing.size() < 20; ++i) {
    const Path part = shard_path(whole, {i, count});
    if (!exists(part) || !exists(io::record_path(part))) missing.push_back(i);
  }
  if (missing.empty()) return;
  throw Error(
      fmt::format("cannot merge {}: shard {}{} of {} is missing or unfinished; run denoise with "
                  "--shard {}/{} --resume",
                  whole.string(), fmt::join(missing, ", "), missing.size() == 20 ? ", ..." : "",
                  count, missing[0], count));
}

/// Calls `use` with a shard's record, and names the record if it lacks a field.
template <class Use>
auto with_record(const Path& whole, const Shard& shard, Use use) {
  const Path path = io::record_path(shard_path(whole, shard));
  return io::reading(path, [&] { return use(io::read_json(path, "entrospec-shard")); });
}

/// The request that made a shard.
Request request_from(const Json& record, const Path& output) {
  Request request{.input = record.value(
                      "input", record.at("whole").at("record").at("input").get<std::string>()),
                  .output = output};
  restore_settings(record.at("identity").at("settings"), request.input_options, request.options);
  for (const Companion& companion : companions()) {
    const std::string path = record.value(companion.name, "");
    if (!path.empty()) request.companions[companion.holds] = path;
  }
  return request;
}

/// Shards of one revision of the algorithm merge as they are. Of a mixture, those that this release
/// would not give are made again. Returns whether there were any.
bool redo_other_revisions(const Request& merge, std::size_t count) {
  std::map<int, std::vector<std::size_t>> by_revision;
  for (std::size_t i = 0; i < count; ++i) {
    by_revision[with_record(merge.output, {i, count}, [](const Json& record) {
      return record.at("identity").at("revision").get<int>();
    })].push_back(i);
  }
  if (by_revision.size() == 1) return false;
  const Shard newest{by_revision.rbegin()->second.front(), count};
  Request request = with_record(
      merge.output, newest, [&](const Json& record) { return request_from(record, merge.output); });
  request.options.threads = merge.options.threads;
  request.progress = merge.progress;
  // As a resumed run, it refuses a shard of another input or other settings.
  request.resume = true;
  by_revision.erase(algorithm_revision(request.options));
  for (const auto& [revision, indices] : by_revision) {
    for (const std::size_t index : indices) {
      request.shard = {index, count};
      try {
        denoise_file(request);
      } catch (const Error& error) {
        throw Error(
            fmt::format("cannot merge {}: shard {} is of another release's algorithm, and must be "
                        "made again with denoise --shard {}/{} --resume. That failed here: {}",
                        merge.output.string(), index, index, count, error.what()));
      }
    }
  }
  return true;
}

struct Joined {
  Output output;
  Region region{};
  io::Provenance provenance{};
  Tally tally{};
};

void check_shard(const Joined& joined, const Shard& shard, const Json& record, const Json& identity,
                 const io::Encoding& encoding) {
  const Path part = shard_path(joined.output.target.path, shard);
  std::string change = difference(identity, record.at("identity"));
  if (change.empty() && !same_revision(identity, record.at("identity")))
    change = "it is of another release's algorithm";
  if (!change.empty())
    throw Error(fmt::format("{} is not from the same run as shard 0: {}", part.string(), change));
  const io::File file = io::File::open(part);
  const std::size_t bytes = shard.of(joined.region.spectra()).count * joined.region.points *
                            kernels::sample_bytes(encoding.type);
  if (record.at("shard").at("index") != shard.index || file.size() != bytes ||
      record.at("fingerprint") != io::fingerprint(file, io::output_fingerprint_pieces)) {
    throw Error(
        fmt::format("{} is not the file that shard {} wrote; it has {} bytes, and should have {}",
                    part.string(), shard.index, file.size(), bytes));
  }
}

Joined join(Holds holds, const Path& whole, std::size_t count, const Json& identity) {
  require_all(whole, count);
  Joined joined{{holds, is_table(holds) ? io::Target::plain_file(whole)
                                        : io::resolve_target(whole, nullptr)}};
  const io::Encoding encoding = with_record(whole, {0, count}, [&](const Json& first) {
    joined.region = io::region_from(first.at("whole").at("data"));
    joined.provenance = {first["whole"].at("record"), first["whole"].at("note")};
    return io::recorded_encoding(first);
  });
  std::set<std::string> backends;
  for (std::size_t i = 0; i < count; ++i) {
    with_record(whole, {i, count}, [&](const Json& record) {
      check_shard(joined, {i, count}, record, identity, encoding);
      const Json& made = record.at("whole").at("record");
      joined.tally.add(recorded_tally(made));
      backends.insert(made.at("backend").get<std::string>());
    });
  }
  Json& record = joined.provenance.record;
  record["format_version"] = io::format_version("entrospec-record");
  record["identity"] = identity;
  put_tally(joined.tally, record);
  record["backend"] = fmt::format("{}", fmt::join(backends, "; "));
  record["shards"] = count;
  joined.region.samples = sharded_samples(whole, count, joined.region, encoding);
  return joined;
}

/// What the merge reads, and leaves no need for.
std::vector<Path> shard_files(const std::vector<Joined>& all, std::size_t count) {
  std::vector<Path> files;
  for (const Joined& joined : all) {
    for (std::size_t i = 0; i < count; ++i) {
      const Path part = shard_path(joined.output.target.path, {i, count});
      files.insert(files.end(), {part, io::record_path(part)});
    }
  }
  std::ranges::copy(basis_files(all.back().output.target.path, all.back().region.spectra()),
                    std::back_inserter(files));
  return files;
}

}  // namespace

Summary merge_shards(const Request& request, bool keep) {
  const std::size_t count = only_shard_count(request.output);
  require_all(request.output, count);
  Summary summary;
  if (redo_other_revisions(request, count)) summary.notes.emplace_back(revision_note);
  Json identity;
  const Request made_by = with_record(request.output, {0, count}, [&](const Json& first) {
    identity = first.at("identity");
    return request_from(first, request.output);
  });
  std::map<Holds, Path> paths = made_by.companions;
  paths[Holds::values] = request.output;
  std::vector<Joined> all;
  std::vector<io::Target> targets;
  for (const auto& [holds, path] : paths) {
    all.push_back(join(holds, path, count, identity));
    targets.push_back(all.back().output.target);
  }
  const auto inputs = io::ProtectedFiles::named(made_by.named_inputs());
  const std::vector<Path> shards = shard_files(all, count);
  io::check_writable(targets, io::ProtectedFiles(shards, &inputs), request.force);

  Joined& values = all.back();
  summary.add(values.tally,
              {.backend = values.provenance.record.at("backend"),
               .remedies = remedies_for(made_by.options, false)},
              0, "", values.region);
  for (const Joined& joined : all) {
    const io::Target& target = joined.output.target;
    if (is_table(joined.output.holds)) {
      write_table(joined.output.holds, target.path, {joined.region});
      vouch_for(target.path, values.provenance.record);
    } else {
      io::write_regions(target, {watched(joined.region, request.progress)}, joined.provenance,
                        thread_count(request.options.threads));
    }
    summary.written.push_back(target.path);
  }
  if (keep) return summary;
  // The outputs' names must be on the disk before the only other copy goes.
  for (const io::Target& target : targets) io::sync_folder_of(target.path);
  for (const Path& file : shards) std::filesystem::remove(file);
  return summary;
}

}  // namespace entrospec::pipeline
