#include <algorithm>

#include "base/sample_rows.hpp"
#include "pool/fit/steps.hpp"
#include "pool/run_reader.hpp"

namespace entrospec {

using Eigen::Index;
using Eigen::MatrixXd;

PixelPairs sample_neighbours(const Map& map, const Cleaner& cleaner) {
  const std::size_t wanted = std::clamp<std::size_t>((std::size_t{1} << 16) / map.points, 48, 4096);
  const std::size_t lines = std::min<std::size_t>(map.lines(), wanted > 128 ? 8 : 6);
  const std::size_t columns = std::min(map.columns(), lines > 1 ? std::size_t{8} : std::size_t{32});
  const std::size_t across = map.columns() / columns;
  const auto blocks = sample_rows(map.lines() / lines * across,
                                  std::max<std::size_t>(wanted / (lines * columns), 1));
  PixelPairs found{MatrixXd(map.points, blocks.size() * lines * columns)};
  std::vector<Chunk> runs;
  for (const Chunk& block : blocks) {
    for (std::size_t y = 0; y < lines; ++y)
      runs.push_back(
          {(block.first / across * lines + y) * map.columns() + block.first % across * columns,
           columns});
  }
  RunReader<double> reader(map, runs);
  std::vector<bool> usable;
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    for (std::size_t y = 0; y < lines; ++y) {
      std::copy_n(reader.read(), columns * map.points, found.pixels.col(std::ssize(usable)).data());
      for (std::size_t x = 0; x < columns; ++x) {
        const Index own = std::ssize(usable);
        usable.push_back(cleaner.clean(found.pixels.col(own).data()).status == Status::ok);
        if (!usable.back()) found.pixels.col(own).setZero();
        for (std::size_t distance = 1; distance <= PixelPairs::apart && usable.back(); ++distance) {
          if (x >= distance && usable[own - distance])
            found.pairs[0][distance - 1].emplace_back(own, own - distance);
          if (y >= distance && usable[own - distance * columns])
            found.pairs[1][distance - 1].emplace_back(own, own - distance * columns);
        }
      }
    }
  }
  return found;
}

}  // namespace entrospec
