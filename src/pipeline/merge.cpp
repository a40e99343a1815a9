#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "io/region_values.hpp"
#include "pipeline/job.hpp"

namespace entrospec::pipeline {
namespace {

namespace fs = std::filesystem;

/// The shards' rows, one after another. Each file is open only while it is read.
class ShardedSamples final : public io::Samples {
 public:
  ShardedSamples(Path whole, std::size_t shards, const Region& region, const io::Encoding& encoding)
      : Samples(encoding),
        whole_(std::move(whole)),
        row_bytes_(region.points * kernels::sample_bytes(encoding.type)) {
    for (std::size_t i = 0; i < shards; ++i)
      starts_.push_back(Shard{i, shards}.of(region.spectra()).first);
    starts_.push_back(region.spectra());
  }

  std::size_t read(Chunk chunk, void* buffer) const override {
    for (std::size_t row = chunk.first, end = chunk.first + chunk.count; row < end;) {
      const std::size_t shard =
          std::upper_bound(starts_.begin(), starts_.end(), row) - starts_.begin() - 1;
      const std::size_t count = std::min(starts_[shard + 1], end) - row;
      io::File::open(shard_path(whole_, {shard, starts_.size() - 1}))
          .read((row - starts_[shard]) * row_bytes_,
                static_cast<std::byte*>(buffer) + (row - chunk.first) * row_bytes_,
                count * row_bytes_);
      row += count;
    }
    return 1;
  }

 private:
  Path whole_;
  std::size_t row_bytes_;
  std::vector<std::size_t> starts_;
};

/// How many shards the files beside `output` say that there are.
std::size_t count_shards(const Path& output) {
  const std::string prefix = output.filename().string() + ".shard-";
  std::set<std::size_t> counts;
  std::error_code ignored;
  for (const auto& entry :
       fs::directory_iterator(output.has_parent_path() ? output.parent_path() : ".", ignored)) {
    const std::string name = entry.path().filename().string();
    if (!name.starts_with(prefix)) continue;
    const auto words = io::split(std::string_view(name).substr(prefix.size()), "-.");
    const std::size_t count = words.size() >= 3 ? io::parse_count(words[2]).value_or(0) : 0;
    if (count > 0) counts.insert(count);
  }
  if (counts.empty())
    throw Error(fmt::format("there are no shards of {}: no file is named {}I-of-N", output.string(),
                            prefix));
  if (counts.size() > 1) {
    throw Error(fmt::format("{} has shards of runs with {} shards; remove those of the wrong run",
                            output.string(), fmt::join(counts, " and with ")));
  }
  return *counts.begin();
}

struct Joined {
  Path path;
  Json first_record;
  Region region;
  io::Provenance provenance;
  Tally tally{};
};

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

Joined join(const Path& whole, std::size_t count, const Json* identity) {
  require_all(whole, count);
  const Json first =
      io::read_json(io::record_path(shard_path(whole, {0, count})), "entrospec-shard");
  Joined joined{whole,
                first,
                io::region_from(first.at("whole").at("data")),
                {first["whole"].at("record"), first["whole"].at("note")}};
  const auto encoding = io::recorded_encoding(first);
  std::set<std::string> backends;
  for (std::size_t i = 0; i < count; ++i) {
    const Path part = shard_path(whole, {i, count});
    const Json record = io::read_json(io::record_path(part), "entrospec-shard");
    const std::string change =
        difference(identity != nullptr ? *identity : first.at("identity"), record.at("identity"));
    if (!change.empty())
      throw Error(fmt::format("{} is not from the same run as shard 0: {}", part.string(), change));
    const io::File file = io::File::open(part);
    const std::size_t bytes = Shard{i, count}.of(joined.region.spectra()).count *
                              joined.region.points * kernels::sample_bytes(encoding.type);
    if (record.at("shard").at("index") != i || file.size() != bytes ||
        record.at("fingerprint") != io::fingerprint(file, 16)) {
      throw Error(
          fmt::format("{} is not the file that shard {} wrote; it has {} bytes, and should have {}",
                      part.string(), i, file.size(), bytes));
    }
    const Json& made = record.at("whole").at("record");
    joined.tally.add(nlohmann::json(made.at("counts")).get<Tally>());
    backends.insert(made.at("backend").get<std::string>());
  }
  joined.provenance.record["counts"] = nlohmann::json(joined.tally);
  joined.provenance.record["backend"] = fmt::format("{}", fmt::join(backends, "; "));
  joined.provenance.record["shards"] = count;
  joined.region.samples = std::make_shared<ShardedSamples>(whole, count, joined.region, encoding);
  return joined;
}

}  // namespace

Path shard_path(const Path& whole, const Shard& shard) {
  return io::with_suffix(whole, fmt::format(".shard-{}-of-{}", shard.index, shard.count));
}

Summary merge_shards(const Request& request, bool keep) {
  const Path& output = request.output;
  const std::size_t count = count_shards(output);
  const Joined values = join(output, count, nullptr);
  const Path residual = values.first_record.at("residual").get<std::string>();
  const Path diagnostics = values.first_record.at("diagnostics").get<std::string>();
  std::vector<Joined> all;
  std::vector<Path> files;
  for (const Path& companion : {diagnostics, residual}) {
    if (!companion.empty())
      all.push_back(join(companion, count, &values.first_record.at("identity")));
  }
  all.push_back(values);
  for (const Joined& joined : all) {
    for (const Path& file : joined.path == diagnostics
                                ? std::vector{diagnostics}
                                : io::resolve_target(joined.path, nullptr).files()) {
      files.push_back(file);
    }
  }
  io::check_writable(files, {}, request.force);

  Summary summary{.tally = values.tally, .facts = {values.provenance.record.at("backend")}};
  for (const Joined& joined : all) {
    if (joined.path == diagnostics) {
      write_diagnostics(diagnostics, {joined.region});
    } else {
      io::write_regions(io::resolve_target(joined.path, nullptr),
                        {watched(joined.region, request.progress)}, joined.provenance);
    }
    summary.written.push_back(joined.path);
  }
  if (keep) return summary;
  for (const Joined& joined : all) {
    for (std::size_t i = 0; i < count; ++i) {
      fs::remove(shard_path(joined.path, {i, count}));
      fs::remove(io::record_path(shard_path(joined.path, {i, count})));
    }
  }
  fs::remove(basis_path(output));
  fs::remove(io::with_suffix(basis_path(output), ".lock"));
  return summary;
}

}  // namespace entrospec::pipeline
