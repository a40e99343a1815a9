#include "commands/batch/plan.hpp"

#include <algorithm>
#include <queue>

namespace entrospec::commands {
namespace {

/// To open a file, learn its noise and sync its outputs takes about 4 ms on a local disk. In that
/// time, a core filters so many bytes of float32.
constexpr std::uint64_t bytes_worth_a_file = 1 << 20;

/// A name need not be UTF-8, as a string of JSON must. It is then stored as its bytes.
io::Json stored_name(const std::string& name) {
  if (io::decode_text(name).content == name) return name;
  return std::vector<std::uint8_t>(name.begin(), name.end());
}

io::Json stored_name(const io::Path& name) { return stored_name(name.string()); }

std::string name_from(const io::Json& stored) {
  if (stored.is_string()) return stored;
  const auto bytes = stored.get<std::vector<std::uint8_t>>();
  return {bytes.begin(), bytes.end()};
}

template <class Name>
io::Json stored_names(const std::vector<Name>& names) {
  io::Json stored = io::Json::array();
  for (const Name& name : names) stored.push_back(stored_name(name));
  return stored;
}

template <class Name>
std::vector<Name> names_from(const io::Json& stored) {
  std::vector<Name> names;
  for (const io::Json& name : stored) names.emplace_back(name_from(name));
  return names;
}

}  // namespace

std::size_t deal(std::vector<BatchItem>& items, std::size_t tasks, bool as_one) {
  struct Share {
    std::uint64_t work = 0;
    std::vector<BatchItem*> items{};
  };
  // The first has those that stay together.
  std::vector<Share> shares(1);
  for (BatchItem& item : items) {
    Share& share = as_one || item.is_step ? shares.front() : shares.emplace_back();
    share.work += item.bytes + bytes_worth_a_file;
    share.items.push_back(&item);
  }
  std::erase_if(shares, [](const Share& share) { return share.items.empty(); });
  tasks = std::min(tasks, shares.size());

  // The largest goes first, each to the task that has least so far.
  std::ranges::stable_sort(shares, std::greater{}, &Share::work);
  using Load = std::pair<std::uint64_t, std::size_t>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (std::size_t task = 0; task < tasks; ++task) loads.emplace(0, task);
  for (const Share& share : shares) {
    const auto [work, task] = loads.top();
    loads.pop();
    loads.emplace(work + share.work, task);
    for (BatchItem* item : share.items) item->task = task;
  }
  return tasks;
}

io::Path plan_path(const io::Path& folder) { return folder / "plan.json"; }

std::string plan_text(const BatchPlan& plan) {
  io::Json json = io::new_json("entrospec-plan");
  json["words"] = stored_names(plan.words);
  json["output"] = stored_name(plan.output);
  json["lists"] = stored_names(plan.lists);
  json["tasks"] = plan.tasks;
  json["notes"] = plan.notes;
  io::Json& inputs = json["inputs"];
  for (const BatchItem& item : plan.items) {
    inputs.push_back({{"files", stored_names(item.files)},
                      {"name", stored_name(item.name)},
                      {"bytes", item.bytes},
                      {"is_step", item.is_step},
                      {"task", item.task}});
  }
  return io::json_text(json);
}

BatchPlan read_plan(const io::Path& folder) {
  const io::Path path = plan_path(folder);
  const io::Json json = io::read_json(path, "entrospec-plan");
  return io::reading(path, [&] {
    BatchPlan plan{names_from<std::string>(json.at("words")),
                   name_from(json.at("output")),
                   names_from<io::Path>(json.at("lists")),
                   {},
                   json.at("tasks"),
                   json.at("notes")};
    for (const io::Json& item : json.at("inputs")) {
      plan.items.push_back({names_from<io::Path>(item.at("files")), name_from(item.at("name")),
                            item.at("bytes"), item.at("is_step"), item.at("task")});
    }
    const auto is_odd = [&](const BatchItem& item) {
      return item.files.empty() || item.task >= plan.tasks;
    };
    if (plan.words.empty() || plan.tasks > plan.items.size() ||
        std::ranges::any_of(plan.items, is_odd))
      throw io::DamagedFile(path.string() + " is damaged: its tasks do not fit its inputs");
    return plan;
  });
}

}  // namespace entrospec::commands
