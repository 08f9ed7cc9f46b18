// Models and tables.
#include <fmt/format.h>

#include <filesystem>
#include <set>

#include "arguments.hpp"
#include "calls.hpp"
#include "records.hpp"
#include "support/text_file.hpp"
#include "table/reading.hpp"

namespace epistep::r {
namespace {

/// A path, or columns with a name for messages.
struct GivenTable {
  explicit GivenTable(SEXP given) : name(text_from(element(given, "name"), "table")) {
    SEXP all = element(given, "columns");
    is_file = all == R_NilValue;
    for (const auto& [label, cells] : items_of(all, name)) {
      GivenColumn& column = columns.emplace_back(GivenColumn{label, {}});
      if (TYPEOF(cells) == STRSXP) {
        column.cells = texts_from(cells, label);
      } else {
        column.cells = numbers_from(cells, label);
      }
    }
  }

  Data read(const DataOptions& options) const {
    return is_file ? read_data(name, options)
                   : read_given_table(name, columns, options, 1).with_texts();
  }

  std::string name;
  bool is_file = false;
  std::vector<GivenColumn> columns;
};

struct ReadTable {
  std::string path;
  DataOptions options;
  Data data;
};
EPISTEP_RECORD(ReadTable, EPISTEP_FIELD(path), EPISTEP_FIELD(options), EPISTEP_FIELD(data))

/// All that it takes to make a model again, where its files are not.
struct ModelSource {
  std::string text;
  std::string name;
  std::string folder;
  std::vector<ReadTable> tables;
};
EPISTEP_RECORD(ModelSource, EPISTEP_FIELD(text), EPISTEP_FIELD(name), EPISTEP_FIELD(folder),
               EPISTEP_FIELD(tables))

std::string normal_path(const std::filesystem::path& path) { return path.lexically_normal(); }

/// From the file at `source.name`, or else from `source.text`. It notes in `source` what it reads.
Model define(ModelSource& source, bool is_file, std::map<std::string, GivenTable> given) {
  const auto read = std::make_shared<std::vector<ReadTable>>();
  std::set<std::string> unused;
  for (const auto& [path, table] : given) unused.insert(path);
  const auto reader = [read, given = std::move(given)](const std::string& path,
                                                       const DataOptions& options) {
    const auto own = given.find(normal_path(path));
    read->push_back({normal_path(path), options,
                     own == given.end() ? read_data(path, options) : own->second.read(options)});
    return read->back().data;
  };
  Model model = is_file ? Model::load(source.name, reader)
                        : Model::parse(source.text, source.name, source.folder, reader);
  std::vector<std::string> paths;
  for (const ReadTable& each : *read) unused.erase(paths.emplace_back(each.path));
  if (!unused.empty())
    throw InputError(
        fmt::format("tables: {} reads no table '{}'; {}", model.name(), *unused.begin(),
                    paths.empty() ? "it reads none" : suggest_or_list(*unused.begin(), paths)));
  // Stochastic runs need the reactions of SBML, which its text in the model language has lost.
  if (is_file)
    source.text =
        model.is_from_sbml() ? decode_text(read_file(source.name), source.name) : model.text();
  source.name = model.name();
  source.tables = std::move(*read);
  return model;
}

sexp pointer_to(const Model& model) {
  const sexp pointer = cpp11::safe[R_MakeExternalPtr](nullptr, R_NilValue, R_NilValue);
  cpp11::unwind_protect([&] {
    R_RegisterCFinalizer(pointer,
                         [](SEXP own) { delete static_cast<Model*>(R_ExternalPtrAddr(own)); });
  });
  R_SetExternalPtrAddr(pointer, new Model(model));
  return pointer;
}

bool holds_model(SEXP pointer) {
  return TYPEOF(pointer) == EXTPTRSXP && R_ExternalPtrAddr(pointer) != nullptr;
}

}  // namespace

Model model_from(SEXP pointer) {
  if (!holds_model(pointer)) refuse(pointer, "model", "a model");
  return *static_cast<const Model*>(R_ExternalPtrAddr(pointer));
}

sexp define_model(Call& call, SEXP given) {
  const auto source = std::make_shared<ModelSource>(from_r<ModelSource>(given));
  const bool is_file = element(given, "text") == R_NilValue;
  std::map<std::string, GivenTable> tables;
  for (const auto& [name, table] : items_of(element(given, "given"), "tables"))
    tables.emplace(normal_path(std::filesystem::path(source->folder) / name), GivenTable(table));
  const Model model = call.wait_for([=] { return define(*source, is_file, tables); });
  std::vector<std::string> notes = model.notes();
  respell(notes, Language::R);
  return list_to_r({{"name", to_r(model.name())},
                    {"text", to_r(model.text())},
                    {"time_unit", to_r(model.time_unit())},
                    {"calendar", to_r(model.calendar())},
                    {"states", to_r(model.states())},
                    {"values", to_r(model.values())},
                    {"scenarios", to_r(model.scenarios())},
                    {"notes", to_r(notes)},
                    {"source", to_r(*source)},
                    {"pointer", pointer_to(model)}});
}

// saveRDS keeps an external pointer, but not its address.
sexp restore_model(Call& call, SEXP given) {
  if (SEXP pointer = element(given, "pointer"); holds_model(pointer)) return pointer;
  const auto source = std::make_shared<ModelSource>(from_r<ModelSource>(element(given, "source")));
  const auto reader = [source](const std::string& path, const DataOptions& options) {
    for (const ReadTable& each : source->tables) {
      if (each.path == normal_path(path) && each.options == options) return each.data;
    }
    return read_data(path, options);
  };
  return pointer_to(call.wait_for(
      [=] { return Model::parse(source->text, source->name, source->folder, reader); }));
}

sexp list_models(Call& /*call*/, SEXP /*given*/) {
  std::vector<std::pair<std::string, std::string>> titles;
  for (const BuiltinModel& model : builtin_models()) titles.emplace_back(model.name, model.title());
  return to_r(titles);
}

sexp read_table(Call& call, SEXP given) {
  return to_r(call.wait_for([table = GivenTable(element(given, "table")),
                             options = Arguments(element(given, "arguments")).read<DataOptions>()] {
    return table.read(options);
  }));
}

}  // namespace epistep::r
