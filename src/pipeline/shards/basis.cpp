#include "pipeline/shards/basis.hpp"

#include "io/siblings.hpp"
#include "pipeline/run/model_json.hpp"
#include "pipeline/shards/shards.hpp"

namespace entrospec::pipeline {
namespace {

/// A basis of an earlier format is of another algorithm, and is fitted again.
constexpr int first_applied_format = 3;

Path sums_path(const Path& output, std::size_t part) {
  return io::with_suffix(output, ".basis.part-" + std::to_string(part));
}

/// The shards of a retired basis are made again, since they are of an earlier revision. But a
/// release that still applied it may have added some under this revision.
void refuse_shards_of_this_revision(const Path& output, const Json& identity) {
  for (const std::size_t count : shard_counts(output)) {
    for (std::size_t index = 0; index < count; ++index) {
      for (const auto& [suffix, format] : {std::pair(".json", "entrospec-shard"),
                                           std::pair(".resume.json", "entrospec-checkpoint")}) {
        const Path path = io::with_suffix(shard_path(output, {index, count}), suffix);
        if (!exists(path) || !same_revision(io::read_json(path, format).at("identity"), identity))
          continue;
        throw Error(path.string() +
                    " is of a basis that this release must fit again; remove it, and run that "
                    "shard again with --force");
      }
    }
  }
}

}  // namespace

std::vector<Path> basis_files(const Path& output, std::size_t spectra) {
  std::vector<Path> files{basis_path(output), io::with_suffix(basis_path(output), ".lock")};
  for (std::size_t part = 0; part < pool_part_count(spectra); ++part)
    files.insert(files.end(), {sums_path(output, part), io::record_path(sums_path(output, part))});
  return files;
}

SharedBasis::SharedBasis(const FileJob& job) : job_(job) {
  if (!job.request.shard && !job.request.basis_only) return;
  for (const Path& file : basis_files(job.values().path, job.input.regions.front().spectra()))
    job.inputs.check_output(file);
}

std::optional<PoolModel> SharedBasis::stored_model() const {
  const Path path = basis_path(job_.values().path);
  if (!exists(path)) return std::nullopt;
  const Json saved = io::read_json(path, "entrospec-basis");
  return io::reading(path, [&]() -> std::optional<PoolModel> {
    // A basis of any revision serves, since every shard applies the same one.
    if (!difference(saved.at("identity"), job_.identity).empty()) return std::nullopt;
    if (saved.at("format_version") < first_applied_format) return std::nullopt;
    PoolModel model = nlohmann::json(saved.at("model"));
    // With its partner, a region may be twice as long. An earlier revision knew of none.
    const bool has_partner = !job_.input.others.empty();
    if (has_partner && !same_revision(saved.at("identity"), job_.identity)) return std::nullopt;
    const std::size_t points = job_.input.regions.front().points;
    if (!is_consistent(model, points) && !(has_partner && is_consistent(model, 2 * points)))
      throw Error(path.string() + " is damaged; remove it");
    return model;
  });
}

std::vector<double> SharedBasis::stored_sums(std::size_t part) const {
  const Path path = sums_path(job_.values().path, part);
  if (!io::is_file(path) || !io::is_file(io::record_path(path))) return {};
  try {
    const Json record = io::read_json(io::record_path(path), "entrospec-sums");
    const io::File file = io::File::open(path);
    const bool is_ours = io::reading(path, [&] {
      return difference(record.at("identity"), job_.identity).empty() &&
             same_revision(record.at("identity"), job_.identity) &&
             record.at("fingerprint") == io::fingerprint(file, io::output_fingerprint_pieces);
    });
    std::vector<double> sums(is_ours ? file.size() / sizeof(double) : 0);
    file.read(0, sums.data(), sums.size() * sizeof(double));
    return sums;
  } catch (const io::DamagedFile&) {
    return {};
  }
}

PoolModel SharedBasis::operator()(const std::function<PoolModel(const KnownSums&)>& fit) const {
  if (auto model = stored_model()) return *model;
  const Path path = basis_path(job_.values().path);
  const io::File turn = io::File::create(io::with_suffix(path, ".lock"), path);
  static_cast<void>(turn.lock(true));
  if (auto model = stored_model()) return *model;
  if (exists(path) &&
      io::read_json(path, "entrospec-basis").at("format_version") < first_applied_format)
    refuse_shards_of_this_revision(job_.values().path, job_.identity);
  PoolModel model = fit([this](std::size_t part) { return stored_sums(part); });
  Json saved = io::new_json("entrospec-basis");
  saved["identity"] = job_.identity;
  saved["model"] = nlohmann::json(model);
  io::write_whole_file(path, io::json_text(saved));
  return model;
}

Summary SharedBasis::store() const {
  const PreparedRegion prepared =
      prepare_regions({&job_.input}, {0}, job_.options, job_.request.progress).front();
  if (job_.request.shard && pool_part_count(prepared.region.spectra()) > 1)
    return {.written = sum_parts(prepared, *job_.request.shard)};
  const Models models =
      fit_region(prepared, {.progress = job_.request.progress, .model_source = std::cref(*this)});
  Summary summary{.written = {basis_path(job_.values().path)}};
  summary.add({{}, facts_of(models)}, job_.input, 0);
  return summary;
}

std::vector<Path> SharedBasis::sum_parts(const PreparedRegion& prepared, const Shard& shard) const {
  const Region& region = prepared.filtering->own.region;
  const Options& options = prepared.filtering->options;
  const NoiseModel noise = noise_of(region, options);
  const Chunk parts = stored_model() ? Chunk{} : shard.of(pool_part_count(region.spectra()));
  std::vector<Path> written;
  for (std::size_t part = parts.first; part < parts.first + parts.count; ++part) {
    if (!stored_sums(part).empty()) continue;
    const std::vector<double> sums = pool_part_sums(
        pooled_view(as_map(region, job_.request.progress), options, noise), options, noise, part);
    const io::Target target{sums_path(job_.values().path, part), io::Format::raw};
    io::StagedFile staged(target.path);
    staged.file().write(0, sums.data(), sums.size() * sizeof(double));
    Json record = io::new_json("entrospec-sums");
    record["identity"] = job_.identity;
    io::commit_together(target, staged, record);
    written.push_back(target.path);
    if (job_.request.on_kept_work) job_.request.on_kept_work();
  }
  return written;
}

}  // namespace entrospec::pipeline
