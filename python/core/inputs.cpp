// Models, tables, and the options that are written as text.
#include "core/bindings.hpp"
#include "core/convert.hpp"
#include "core/gil.hpp"
#include "core/watch.hpp"
#include "model/internals.hpp"
#include "support/text.hpp"

namespace epistep::python {
namespace {

template <class Work>
auto without_gil(Work work) {
  const WithoutGil free;
  return work();
}

TableReader calling(nb::handle read_table) {
  return [read_table](const std::string& path, const DataOptions& options) {
    const WithGil gil;
    const nb::object outcome = read_table(to_python(path), to_python(options));
    // Thrown as an InputError, so that the library adds where the model names the table.
    if (nb::isinstance<nb::str>(outcome)) throw InputError(text_from(outcome, "error"));
    return from_python<Data>(outcome);
  };
}

Model load(nb::handle given, nb::handle read_table) {
  const std::string path = text_from(given, "model");
  return without_gil([&] { return Model::load(path, calling(read_table)); });
}

Model parse(nb::handle given, nb::handle given_name, nb::handle given_folder,
            nb::handle read_table) {
  const std::string text = text_from(given, "text");
  const std::string name = text_from(given_name, "name");
  const std::string folder = text_from(given_folder, "folder");
  return without_gil([&] { return Model::parse(text, name, folder, calling(read_table)); });
}

/// In a thread of its own, so that Ctrl-C is answered.
template <class Work>
nb::object read_aside(Work work) {
  return watched(Watch(nb::none(), nb::list()), RunOptions(),
                 [work = std::move(work)](const RunOptions&) { return work(); });
}

nb::object read_file_data(nb::handle given, nb::handle given_options) {
  const std::string path = text_from(given, "path");
  const auto options = from_python<DataOptions>(given_options);
  return read_aside([path, options] { return read_table_file(path, options); });
}

/// Each column is a name, with an array of numbers or a list of text.
nb::object make_given_data(nb::handle given_name, nb::handle given, nb::handle given_options) {
  std::vector<GivenColumn> columns;
  for (const nb::handle each : given) {
    GivenColumn& column = columns.emplace_back(GivenColumn{text_from(each[0], "column"), {}});
    const nb::object cells = each[1];
    if (nb::isinstance<nb::list>(cells)) {
      column.cells = from_python<std::vector<std::string>>(cells, column.name);
    } else {
      column.cells = numbers_from(cells, column.name);
    }
  }
  const std::string name = text_from(given_name, "name");
  const auto options = from_python<DataOptions>(given_options);
  return read_aside([name, columns = std::move(columns), options] {
    return read_given_table(name, columns, options, 0);
  });
}

Parameters parameters_from(nb::handle given) {
  return from_python<Parameters>(given, "parameters");
}

void bind_model(nb::module_& module) {
  nb::class_<Model>(module, "Model")
      .def("name", [](const Model& model) { return to_python(model.name()); })
      .def("text", [](const Model& model) { return to_python(model.text()); })
      .def("sbml", [](const Model& model) { return to_python(model.internals().sbml); })
      .def("time_unit", [](const Model& model) { return to_python(model.time_unit()); })
      .def("notes",
           [](const Model& model) {
             std::vector<std::string> notes = model.notes();
             respell(notes, Language::Python);
             return to_python(notes);
           })
      .def("scenarios", [](const Model& model) { return to_python(model.scenarios()); })
      .def("scenario", [](const Model& model,
                          nb::handle name) { return model.scenario(text_from(name, "scenario")); })
      .def("states", [](const Model& model) { return to_python(model.states()); })
      .def("values",
           [](const Model& model, nb::handle given) {
             return to_python(model.values(parameters_from(given)));
           })
      .def("check",
           [](const Model& model, nb::handle given) {
             const Parameters parameters = parameters_from(given);
             return to_python(without_gil([&] { return model.check(parameters); }));
           })
      .def("read_time", [](const Model& model, nb::handle text, nb::handle what) {
        return model.read_time(text_from(text, "time"), text_from(what, "what"));
      });
  module.def("load", load);
  module.def("parse", parse);
}

}  // namespace

void bind_inputs(nb::module_& module) {
  bind_model(module);
  module.def("builtin_models", [] {
    nb::dict titles;
    for (const BuiltinModel& model : builtin_models())
      titles[to_python(model.name)] = to_python(model.title());
    return titles;
  });
  module.def("methods", [] { return to_python(methods()); });
  module.def("read_data", read_file_data);
  module.def("make_data", make_given_data);
  module.def("labels_of", labels_of);
  module.def("date_ticks", date_ticks);
  module.def("split_list",
             [](nb::handle text) { return to_python(split_list(text_from(text, ""))); });
  module.def("suggest_or_list", [](nb::handle word, nb::handle names) {
    return to_python(suggest_or_list(text_from(word, "name"),
                                     from_python<std::vector<std::string>>(names, "names")));
  });
  module.def("parse_forecast", [](const Model& model, nb::handle text) {
    FitOptions options;
    read_forecast(model, text_from(text, "forecast"), options);
    return nb::make_tuple(*options.forecast, options.forecast_is_ahead);
  });
  module.def("parse_levels",
             [](nb::handle text) { return to_python(read_levels(text_from(text, "levels"))); });
  module.def("parse_variation", [](const Model& model, nb::handle text) {
    return to_python(Variation::parse(model, text_from(text, "vary")));
  });
  module.def("variations_from_table", [](const Model& model, nb::handle table) {
    return to_python(Variation::from_table(model, from_python<Data>(table)));
  });
  module.def("parse_unknown", [](const Model& model, nb::handle text) {
    return to_python(Unknown::parse(model, text_from(text, "estimate")));
  });
}

}  // namespace epistep::python
