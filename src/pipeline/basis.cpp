// The pool model that the shards of one output share.
#include "pipeline/job.hpp"

namespace entrospec {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Factors, points, scores, offset, inverse_noise, projection, fit,
                                   output)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PoolModel, declined, rank, factors, shrinkage, smoothing,
                                   unusual_peak, noise)

namespace pipeline {
namespace {

bool is_consistent(const PoolModel& model) {
  const Factors& f = model.factors;
  const std::size_t size = f.points * f.scores;
  return f.offset.size() == f.points && f.inverse_noise.size() == f.points &&
         f.projection.size() == size && f.fit.size() == size && f.output.size() == size &&
         model.shrinkage.size() == f.scores && model.smoothing.size() == f.scores;
}

}  // namespace

PoolModel shared_pool_model(const Path& path, const Json& identity,
                            const std::function<PoolModel()>& fit) {
  const auto read = [&]() -> std::optional<PoolModel> {
    if (!exists(path)) return std::nullopt;
    const Json saved = io::read_json(path, "entrospec-basis");
    if (!difference(saved.at("identity"), identity).empty()) return std::nullopt;
    PoolModel model = nlohmann::json(saved.at("model"));
    if (!is_consistent(model)) throw Error(path.string() + " is damaged; remove it");
    return model;
  };
  if (auto model = read()) return *model;
  const io::File turn = io::File::create(io::with_suffix(path, ".lock"), path);
  static_cast<void>(turn.lock(true));
  if (auto model = read()) return *model;
  PoolModel model = fit();
  Json saved = io::new_json("entrospec-basis");
  saved["identity"] = identity;
  saved["model"] = nlohmann::json(model);
  io::write_whole_file(path, io::json_text(saved));
  return model;
}

}  // namespace pipeline
}  // namespace entrospec
