// Tables by their columns' names, and outcomes as records.
#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "c/boundary.hpp"
#include "c/handles.hpp"

namespace entrospec::c {
namespace {

// Programs that are already compiled hold this layout, so it never changes. A further outcome must
// be a column of the table alone.
static_assert(offsetof(Outcome, noise) == 0 && offsetof(Outcome, residual_score) == 8 &&
              offsetof(Outcome, cutoff) == 12 && offsetof(Outcome, order) == 16 &&
              offsetof(Outcome, gaps) == 20 && offsetof(Outcome, spikes) == 24 &&
              offsetof(Outcome, status) == 28 && offsetof(Outcome, unusual) == 29 &&
              offsetof(Outcome, ends) == 30 && offsetof(Outcome, polarity) == 31 &&
              offsetof(Outcome, restored_at) == 32 && offsetof(Outcome, floor) == 36);

template <class Row>
std::vector<const char*> columns_of(const std::vector<Row>& /*rows*/) {
  std::vector<const char*> names;
  const Row row{};
  c_wrapping::Fields<Row>::of(
      row, [&](const char* name, const auto& /*cell*/) { names.push_back(name); });
  return names;
}

/// Calls `use(row, cell)` for the cells of a column, from row `first` to before `end`.
void for_each_cell(const entrospec_table& table, std::string_view column, std::size_t first,
                   std::size_t end, const auto& use) {
  std::visit(
      [&]<class Row>(const std::vector<Row>& rows) {
        const std::vector<const char*> names = columns_of(rows);
        const auto wanted = std::ranges::find(names, column) - names.begin();
        if (wanted == std::ssize(names)) {
          std::string all;
          for (const char* name : names) all += (all.empty() ? "" : ", ") + std::string(name);
          throw Error(fmt::format("there is no column '{:.40}'; the columns are {}", column, all));
        }
        for (std::size_t i = first; i < end; ++i) {
          int place = 0;
          c_wrapping::Fields<Row>::of(rows[i], [&](const char* /*name*/, const auto& cell) {
            if (place++ == wanted) use(i, cell);
          });
        }
      },
      table.rows);
}

}  // namespace
}  // namespace entrospec::c

using namespace entrospec;
using namespace entrospec::c;

void entrospec_table_free(entrospec_table* table) { delete table; }

size_t entrospec_table_rows(const entrospec_table* table) {
  if (table == nullptr) return 0;
  return std::visit([](const auto& rows) { return rows.size(); }, table->rows);
}

const char* entrospec_table_column(const entrospec_table* table, size_t index) {
  const char* name = nullptr;
  guarded([&] {
    const auto names = std::visit([](const auto& rows) { return columns_of(rows); },
                                  required(table, "table")->rows);
    if (index < names.size()) name = names[index];
  });
  return name;
}

entrospec_status entrospec_table_numbers(const entrospec_table* table, const char* column,
                                         double* values, size_t rows) {
  return guarded([&] {
    const std::size_t held = entrospec_table_rows(required(table, "table"));
    if (rows != held) throw Error(fmt::format("the table has {} rows, not {}", held, rows));
    const std::span numbers = array_at(values, rows, "values");
    for_each_cell(*table, required(column, "column"), 0, rows,
                  [&]<class Cell>(std::size_t row, const Cell& cell) {
                    if constexpr (std::is_same_v<Cell, std::string>) {
                      throw Error(fmt::format("the column {} holds text, and no numbers", column));
                    } else {
                      numbers[row] = static_cast<double>(cell);
                    }
                  });
  });
}

entrospec_status entrospec_table_text(const entrospec_table* table, const char* column, size_t row,
                                      char* text, size_t room, size_t* length) {
  return guarded([&] {
    const std::size_t rows = entrospec_table_rows(required(table, "table"));
    if (row >= rows) throw Error(fmt::format("the table has {} rows, and no row {}", rows, row));
    for_each_cell(*table, required(column, "column"), row, row + 1,
                  [&]<class Cell>(std::size_t /*row*/, const Cell& cell) {
                    if constexpr (std::is_enum_v<Cell>) {
                      write_text(name_of(cell), text, room, length);
                    } else {
                      write_text(fmt::format("{}", cell), text, room, length);
                    }
                  });
  });
}

entrospec_status entrospec_outcomes_from_records(const void* records, size_t spectra,
                                                 entrospec_table** outcomes) {
  return made(outcomes, [&] {
    std::vector<Outcome> rows(spectra);
    if (spectra > 0)
      std::memcpy(rows.data(), required(records, "records"), spectra * sizeof(Outcome));
    return new entrospec_table{std::move(rows)};
  });
}
