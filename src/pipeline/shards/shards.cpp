#include "pipeline/shards/shards.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace entrospec::pipeline {
namespace {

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
    for_each_piece(
        chunk, [&](const io::File& shard, std::uint64_t from, std::size_t to, std::size_t bytes) {
          shard.read(from, static_cast<std::byte*>(buffer) + to, bytes);
        });
    return 1;
  }

  [[nodiscard]] bool copy_to(Chunk chunk, const io::File& file,
                             std::uint64_t offset) const override {
    bool copied = true;
    for_each_piece(
        chunk, [&](const io::File& shard, std::uint64_t from, std::size_t to, std::size_t bytes) {
          copied = copied && file.copy_from(shard, from, offset + to, bytes);
        });
    return copied;
  }

 private:
  template <class Move>
  void for_each_piece(Chunk chunk, Move move) const {
    for (std::size_t row = chunk.first, end = chunk.first + chunk.count; row < end;) {
      const std::size_t shard =
          std::upper_bound(starts_.begin(), starts_.end(), row) - starts_.begin() - 1;
      const std::size_t count = std::min(starts_[shard + 1], end) - row;
      move(io::File::open(shard_path(whole_, {shard, starts_.size() - 1})),
           (row - starts_[shard]) * row_bytes_, (row - chunk.first) * row_bytes_,
           count * row_bytes_);
      row += count;
    }
  }

  Path whole_;
  std::size_t row_bytes_;
  std::vector<std::size_t> starts_;
};

}  // namespace

Path shard_path(const Path& whole, const Shard& shard) {
  return io::with_suffix(whole, fmt::format(".shard-{}-of-{}", shard.index, shard.count));
}

std::set<std::size_t> shard_counts(const Path& whole) {
  const std::string prefix = whole.filename().string() + ".shard-";
  std::set<std::size_t> counts;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(
           whole.has_parent_path() ? whole.parent_path() : ".", ignored)) {
    const std::string name = entry.path().filename().string();
    if (!name.starts_with(prefix)) continue;
    const auto words = io::split(std::string_view(name).substr(prefix.size()), "-.");
    const std::size_t count = words.size() >= 3 ? io::parse_count(words[2]).value_or(0) : 0;
    if (count > 0) counts.insert(count);
  }
  return counts;
}

std::shared_ptr<const io::Samples> sharded_samples(const Path& whole, std::size_t shards,
                                                   const Region& region,
                                                   const io::Encoding& encoding) {
  return std::make_shared<ShardedSamples>(whole, shards, region, encoding);
}

}  // namespace entrospec::pipeline
