// A streamed run. Each output goes to a flat file as its chunks finish. That file is the output
// itself, a shard of it, or a stage on the way to CSV.
#include <fmt/format.h>

#include "io/flat_writer.hpp"
#include "io/output.hpp"
#include "io/region_values.hpp"
#include "os/process.hpp"
#include "pipeline/files/checkpoint.hpp"
#include "pipeline/files/earlier_run.hpp"
#include "pipeline/files/writer.hpp"
#include "pipeline/shards/shards.hpp"

namespace entrospec::pipeline {
namespace {

struct Store {
  Holds holds;
  /// What the user named, and what is written as chunks finish.
  io::Target wanted, flat;
  std::unique_ptr<io::FlatWriter> writer{};
};

std::vector<Store> stores_for(const FileJob& job) {
  const std::optional<Shard>& shard = job.request.shard;
  std::vector<Store> stores;
  for (const auto& [holds, wanted] : job.outputs) {
    if (shard && wanted.is_standard_output())
      throw OptionError("--shard conflicts with writing to '-'; name a file");
    if (shard && wanted.format == io::Format::images)
      throw OptionError("--shard conflicts with writing a folder of images; name a .tif file");
    Path path = shard ? shard_path(wanted.path, *shard) : io::with_suffix(wanted.path, ".values");
    if (wanted.is_standard_output())
      path = io::temporary_folder() / fmt::format("entrospec-{}", os::process_id());
    const bool direct = io::is_flat(wanted.format) && !shard;
    stores.push_back(
        {holds, wanted, direct ? wanted : io::Target{path, io::Format::raw, false, {}, path}});
  }
  return stores;
}

class Streamer final : public Writer {
 public:
  explicit Streamer(const FileJob& job)
      : job_(job),
        request_(job.request),
        region_(job.input.regions.front()),
        result_(result_of(job.input, region_, job.options)),
        range_(request_.shard.value_or(Shard{}).of(region_.spectra())),
        stores_(stores_for(job)),
        checkpoint_(io::with_suffix(stores_.back().flat.path, ".resume.json"), job.identity,
                    partial_files()) {}

  std::optional<Chunk> claim() override {
    // A run that was cut short had leave to replace its outputs, and may have begun to.
    was_started_ = request_.resume && checkpoint_.load(request_.force, summary.notes);
    if (!claim_stores(summary)) return std::nullopt;
    summary.resumed = checkpoint_.tally().spectra;
    return Chunk{range_.first + summary.resumed, range_.count - summary.resumed};
  }

  Sink sink_for(std::size_t /*region*/, const PreparedRegion& prepared) override {
    std::vector<Holds> outputs;
    outputs.reserve(stores_.size());
    for (const Store& store : stores_) outputs.push_back(store.holds);
    Sink sink = output_sink(
        prepared, outputs,
        [this](Holds holds, Chunk chunk, const void* values) {
          writer_of(holds).write(stored(chunk), values);
        },
        [this](Holds holds, Chunk chunk) { return writer_of(holds).stride(stored(chunk)); });
    // Not before the fit, so that a run that fails there leaves the files as they were.
    sink.start = [this, &prepared](int /*workers*/, const RunFacts& /*facts*/) {
      open_stores(prepared.output_type);
    };
    sink.in_order = [this](int /*worker*/, const auto& job) {
      const std::size_t known =
          std::min(range_.first + checkpoint_.tally().spectra - job.first, job.count);
      checkpoint_.advance({job.outcomes + known, job.count - known}, job.first + known, [&] {
        for (const Store& store : stores_) store.writer->staged().file().sync();
      });
      if (request_.on_kept_work && job.count > known) request_.on_kept_work();
    };
    sink.finish = [this](const RegionResult& result) {
      summary.add(checkpoint_.tally(), result.facts, job_.input.origins.front(), "", region_);
    };
    return sink;
  }

  void publish() override {
    job_.input.check_unchanged();
    // Another run may have written them meanwhile.
    Summary said_before;
    claim_stores(said_before);
    io::Provenance of_values = job_.provenance(summary);
    for (const Store& store : stores_) publish(store, of_values);
    for (Store& store : stores_) {
      std::exchange(store.writer, nullptr)->staged().keep_on_failure(false);
      summary.written.push_back(final_target(store).path);
    }
    checkpoint_.remove();
  }

  bool give_up(const std::exception& cause) override {
    if (!stores_.back().writer) return false;
    const bool resumable =
        !job_.values().is_standard_output() && dynamic_cast<const InputChanged*>(&cause) == nullptr;
    try {
      if (resumable) checkpoint_.save();
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch)
      // On a full disk, the checkpoint before this one still holds.
    }
    const bool keep = resumable && checkpoint_.has_saved_progress();
    for (const Store& store : stores_) store.writer->staged().keep_on_failure(keep);
    if (!keep) checkpoint_.remove();
    return keep;
  }

 private:
  [[nodiscard]] std::vector<Path> partial_files() const {
    std::vector<Path> partials;
    partials.reserve(stores_.size());
    for (const Store& store : stores_)
      partials.push_back(io::StagedFile::partial_path(store.flat.data));
    return partials;
  }

  [[nodiscard]] const io::FlatWriter& writer_of(Holds holds) const {
    return *std::ranges::find(stores_, holds, &Store::holds)->writer;
  }
  [[nodiscard]] Chunk stored(Chunk chunk) const {
    return {chunk.first - range_.first, chunk.count};
  }

  [[nodiscard]] const io::Target& final_target(const Store& store) const {
    return request_.shard ? store.flat : store.wanted;
  }

  /// False where a resumed run has nothing left to do.
  bool claim_stores(Summary& said) const {
    std::vector<io::Target> wanted;
    std::vector<Output> finals;
    for (const Store& store : stores_) {
      wanted.push_back(store.wanted);
      finals.push_back({store.holds, final_target(store)});
    }
    // Otherwise `merge --force` would replace the input.
    io::check_placement(wanted, job_.inputs);
    for (const io::Target& target : wanted) request_.check_replaceable(target, job_.inputs);
    // The files that are only there while the run lasts.
    for (const Store& store : stores_) {
      for (const Path& file : store.flat.files()) job_.inputs.check_output(file);
    }
    job_.inputs.check_output(checkpoint_.path());
    return claim_outputs(job_, finals, was_started_, said);
  }

  void open_stores(io::SampleType output_type) {
    const bool keep = checkpoint_.tally().spectra > 0;
    if (!keep) {
      // An old checkpoint must be gone before the files that it vouches for are emptied, but not
      // if its run is still alive.
      const Path partial = io::StagedFile::partial_path(stores_.back().flat.data);
      if (exists(partial) && !io::File::create(partial, job_.values().path).lock(false))
        throw Error(fmt::format("another run is writing {}", job_.values().path.string()));
      checkpoint_.remove();
    }
    for (Store& store : stores_) {
      Region shape = output_shape(store.holds, result_, region_.points, request_.options);
      if (request_.shard) shape = {.shape = {range_.count}, .points = shape.points};
      const io::Encoding encoding{is_table(store.holds) ? io::SampleType::float64 : output_type};
      store.writer = std::make_unique<io::FlatWriter>(store.flat, shape, encoding, keep);
    }
    checkpoint_.save();
  }

  [[nodiscard]] Json shard_record(const Store& store, const Shard& shard,
                                  const io::Provenance& whole) const {
    Json record = io::new_json("entrospec-shard");
    record["shard"] = {{"index", shard.index}, {"count", shard.count}};
    record["identity"] = job_.identity;
    record["input"] = absolute(request_.input).string();
    for (const auto& [holds, path] : request_.companions)
      record[companion_of(holds).name] = absolute(path).string();
    record["whole"] = {{"data", io::describe(output_shape(store.holds, result_, region_.points,
                                                          request_.options))},
                       {"record", whole.record},
                       {"note", whole.note}};
    return record;
  }

  void publish(const Store& store, io::Provenance& of_values) const {
    const io::Provenance provenance = provenance_for(store.holds, of_values);
    if (request_.shard) {
      store.writer->commit({shard_record(store, *request_.shard, provenance), ""});
    } else if (is_table(store.holds)) {
      write_table(store.holds, store.wanted.path, {store.writer->written()});
      vouch_for(store.wanted.path, of_values.record);
    } else if (io::is_flat(store.wanted.format)) {
      store.writer->commit(provenance);
    } else {
      io::write_regions(store.wanted, {watched(store.writer->written(), request_.progress)},
                        provenance);
    }
  }

  const FileJob& job_;
  const Request& request_;
  const Region& region_;
  Region result_;
  Chunk range_;
  std::vector<Store> stores_;
  Checkpoint checkpoint_;
  bool was_started_ = false;
};

}  // namespace

std::unique_ptr<Writer> streaming_writer(const FileJob& job) {
  return std::make_unique<Streamer>(job);
}

}  // namespace entrospec::pipeline
