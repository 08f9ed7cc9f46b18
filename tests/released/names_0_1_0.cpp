// A program written against release 0.1.0, which uses every name in its headers. If it no longer
// compiles or passes, the promise of docs/compatibility.md is broken: mend the library, not this.
#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <optional>
#include <random>
#include <source_location>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <epistep/epistep.hpp>

// A name from each header, before they are included one by one: epistep.hpp must bring them all.
using FromEachHeader =
    std::tuple<epistep::Analysis, epistep::Comparison, epistep::Data, epistep::Error,
               epistep::Figure, epistep::FitResult, epistep::Model,
               decltype(epistep::plot_branches(epistep::Branches{})), epistep::Report,
               epistep::RunResult, epistep::Solver, epistep::SweepResult, epistep::Table,
               decltype(epistep::fit_text(epistep::FitResult{})), decltype(epistep::version())>;

#include <epistep/analyze.hpp>
#include <epistep/compare.hpp>
#include <epistep/data.hpp>
#include <epistep/error.hpp>
#include <epistep/figure.hpp>
#include <epistep/fit.hpp>
#include <epistep/model.hpp>
#include <epistep/plots.hpp>
#include <epistep/report.hpp>
#include <epistep/run.hpp>
#include <epistep/solver.hpp>
#include <epistep/sweep.hpp>
#include <epistep/table.hpp>
#include <epistep/text.hpp>
#include <epistep/version.hpp>

// The names in here hide any that a later release adds.
namespace released {

using namespace epistep;
using namespace std::literals;

using Size = std::size_t;
using Text = std::string;
using View = std::string_view;
using Texts = std::vector<std::string>;
using TextPairs = std::vector<std::pair<std::string, std::string>>;
using Numbers = std::vector<double>;
using Maybe = std::optional<double>;
using Where = std::source_location;

int failures = 0;

void expect(bool holds, const char* what = "this does not hold", Where where = Where::current()) {
  if (holds) return;
  ++failures;
  std::cerr << where.file_name() << ':' << where.line() << ": " << what << '\n';
}

/// Pins the type of a result. A pointer to the function would also forbid a new default argument.
template <class Type>
Type as(std::same_as<Type> auto&& value) {
  return std::forward<Type>(value);
}

template <class Enum, std::same_as<Enum>... Rest>
constexpr bool count_from_zero(Enum first, Rest... rest) {
  int next = 1;
  return std::is_same_v<std::underlying_type_t<Enum>, std::uint8_t> &&
         static_cast<int>(first) == 0 && (... && (static_cast<int>(rest) == next++));
}

/// Set by `has_fields`, which must therefore see a struct before those that hold one.
template <class Struct>
std::function<void(const Struct&)> expect_defaults;

template <class Type, class Struct, class Default>
struct Field {
  Type Struct::* member;
  Default preset;
  Where where;

  void expect_default(const Struct& object) const {
    const Type& value = object.*member;
    const char* what = "a field has another default";
    if constexpr (!std::is_null_pointer_v<Default>) {
      expect(value == preset, what, where);
    } else if constexpr (std::is_aggregate_v<Type>) {
      expect_defaults<Type>(value);
    } else if constexpr (requires { value.empty(); }) {
      expect(value.empty(), what, where);
    } else {
      expect(!value, what, where);
    }
  }

  /// `end` is that of the field before, and becomes that of this one.
  void expect_next(const Struct& object, Size& end) const {
    const Size offset = (end + alignof(Type) - 1) / alignof(Type) * alignof(Type);
    const void* place = reinterpret_cast<const char*>(&object) + offset;
    expect(place == &(object.*member), "a field has another position", where);
    end = offset + sizeof(Type);
  }
};

/// Without a `preset`, the default is empty, zero or false, or that of the field's own struct.
template <class Type, class Struct, class Default = std::nullptr_t>
Field<Type, Struct, Default> field(Type Struct::* member, Default preset = {},
                                   Where where = Where::current()) {
  return {member, std::move(preset), where};
}

/// The struct begins with these fields, and more may follow. Positional initialisation still
/// compiles if two fields of one type change places, so their addresses are checked too.
template <class Struct, class... Types, class... Defaults>
void has_fields(const Field<Types, Struct, Defaults>&... fields) {
  static_assert(std::is_aggregate_v<Struct>);
  static_assert(requires { Struct{std::declval<Types>()...}; });
  const Struct object{};
  Size end = 0;
  (fields.expect_next(object, end), ...);
  expect_defaults<Struct> = [=](const Struct& other) { (fields.expect_default(other), ...); };
  expect_defaults<Struct>(object);
}

bool near(double value, double wanted, double tolerance = 1e-6) {
  return std::abs(value - wanted) <= tolerance * std::abs(wanted);
}

bool has(View text, View part) { return text.find(part) != View::npos; }

/// The message of the InputError that `work` throws, or nothing.
Text refusal(const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

Text csv(const auto& result, auto... header) {
  std::ostringstream text;
  result.write_csv(static_cast<std::ostream&>(text), header...);
  return text.str();
}

Text shown(const Figure& figure) { return figure.svg(); }
Text shown(const Report& report) { return report.html(); }

/// `make` takes `log`, which has an effect, and is false if left out.
template <class Result>
void takes_log(const auto& make, Where where = Where::current()) {
  const Text plain = shown(as<Result>(make()));
  expect(plain == shown(make(false)), "log is not false by default", where);
  expect(plain != shown(make(true)), "log has no effect", where);
}

class Folder {
 public:
  Folder() {
    do {
      path_ = std::filesystem::temp_directory_path() /
              ("epistep-names-" + std::to_string(std::random_device()()));
    } while (!std::filesystem::create_directory(path_));
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  Text path() const { return path_.string(); }

  Text write(const Text& name, const Text& text) const {
    std::ofstream(path_ / name) << text;
    return (path_ / name).string();
  }

 private:
  std::filesystem::path path_;
};

/// Each command's input and result, which the figures, pages and texts need again.
struct Study {
  Folder folder;
  Model model = Model::load("boarding-school"s);
  Text text_with_table = model.text() + "series m = \"term.csv\" column \"open\"\n";
  Numbers levels{0.25, 0.5, 0.75};
  RunOptions run_options;
  RunResult trajectory;
  SweepOptions sweep_options;
  SweepResult runs;
  SweepOptions band_options;
  RunResult bands;
  CompareOptions compare_options;
  Comparison comparison;
  AnalyzeOptions analyze_options;
  Analysis analysis;
  Branches branches;
  FitOptions fit_options;
  FitResult fitted;
};

void use_version() { expect(std::ranges::count(as<View>(version()), '.') >= 2); }

void use_error() {
  static_assert(std::derived_from<Error, std::runtime_error>);
  static_assert(std::derived_from<InputError, Error> && std::derived_from<ComputationError, Error>);
  static_assert(!std::derived_from<InputError, ComputationError>);
  static_assert(!std::derived_from<ComputationError, InputError>);
  expect(Error("a").what() == "a"sv && Error("b"s).what() == "b"sv);
  expect(InputError("a").what() == "a"sv && InputError("b"s).what() == "b"sv);
  expect(ComputationError("a").what() == "a"sv && ComputationError("b"s).what() == "b"sv);
  expect(has(refusal([] { Model::load("no-such-model"); }), "no-such-model"));
}

void use_table() {
  has_fields(field<double>(&Calendar::start), field<double>(&Calendar::days_per_unit, 1));
  has_fields(field<Texts>(&Table::names), field<std::vector<Numbers>>(&Table::columns),
             field<std::optional<Calendar>>(&Table::calendar));

  const Calendar weeks{1, 7};
  expect(as<Text>(weeks.date(0.5)) == "1970-01-05");

  const Table table{{"time", "I"}, {{0, 1}, {2, 3}}, weeks};
  expect(as<Size>(table.rows()) == 2);
  expect(as<const Numbers&>(table["I"sv]) == Numbers{2, 3});
  expect(!refusal([&] { table["E"]; }).empty());
  expect(csv(table, false) == "0,1970-01-02,2\n1,1970-01-09,3\n");
  expect(csv(table) == "time,date,I\n" + csv(table, false));
  Table twice;
  twice.append(table);
  twice.append(table);
  expect(twice["I"] == Numbers{2, 3, 2, 3});
}

void use_data(const Folder& folder) {
  using Column = Data::Column;
  using Kind = Column::Kind;
  static_assert(count_from_zero(Kind::Number, Kind::Date, Kind::Text));
  static_assert(std::is_same_v<TableReader, std::function<Data(const Text&, const DataOptions&)>>);
  has_fields(field<Text>(&DataOptions::time_column), field<TextPairs>(&DataOptions::where),
             field<Text>(&DataOptions::decimal), field<Text>(&DataOptions::dates),
             field<Text>(&DataOptions::weeks), field<Text>(&DataOptions::sheet));
  has_fields(field<Text>(&Column::name), field<Kind>(&Column::kind, Kind::Text),
             field<Texts>(&Column::text), field<Numbers>(&Column::values),
             field<bool>(&Column::holds_weeks));
  has_fields(field<Text>(&Data::name), field<std::vector<Column>>(&Data::columns),
             field<std::vector<Size>>(&Data::lines), field<std::optional<Size>>(&Data::time_column),
             field<Texts>(&Data::notes));
  has_fields(field<Text>(&GivenColumn::name),
             field<std::variant<Numbers, Texts>>(&GivenColumn::cells,
                                                 std::variant<Numbers, Texts>(Numbers{})));

  const DataOptions east{"date", {{"house", "east"}}};
  expect(as<bool>(east == DataOptions(east)) && east != DataOptions{});

  const Text text = "date,house,cases\n1970-01-02,east,3\n1970-01-03,west,8\n";
  const Text path = folder.write("cases.csv", text);
  const auto data = as<Data>(read_data(path));
  expect(data.time_column == 0U && data.lines == std::vector<Size>{2, 3});
  expect(as<const Column&>(data["Date"sv]).kind == Kind::Date && data["house"].kind == Kind::Text);
  expect(as<const Numbers&>(data.numbers(data["cases"])) == Numbers{3, 8});
  expect(csv(data) == text);
  expect(read_data(path, east)["cases"].values == Numbers{3});

  const std::vector<GivenColumn> given{{"date", Texts{"1970-01-02", "1970-01-03"}},
                                       {"house", Texts{"east", "west"}},
                                       {"cases", Numbers{3, 8}}};
  expect(csv(as<Data>(make_data("cases"s, given))) == text);
  expect(make_data("cases", given, east)["cases"].values == Numbers{3});
}

void use_model(const Study& study) {
  using Equation = ModelCheck::Equation;
  using Total = ModelCheck::Total;
  static_assert(std::is_same_v<Parameters, std::map<Text, double>>);
  static_assert(std::copyable<Model>);
  has_fields(field<Text>(&Equation::name), field<Text>(&Equation::expression));
  has_fields(field<Texts>(&Total::compartments), field<double>(&Total::value),
             field<bool>(&Total::closed, true), field<bool>(&Total::in_transit));
  has_fields(field<std::vector<Equation>>(&ModelCheck::equations),
             field<std::vector<Equation>>(&ModelCheck::definitions),
             field<Texts>(&ModelCheck::events), field<std::vector<Total>>(&ModelCheck::conserved),
             field<Texts>(&ModelCheck::warnings));
  has_fields(field<View>(&BuiltinModel::name), field<View>(&BuiltinModel::text));

  const Model& model = study.model;
  expect(as<const Text&>(model.name()) == "boarding-school");
  expect(!as<bool>(model.is_from_sbml()));
  expect(as<const Text&>(model.time_unit()) == "days");
  expect(as<std::optional<Calendar>>(model.calendar()).value().date(0) == "1978-01-21");
  expect(as<double>(model.read_time("1978-01-23"sv)) == 2);
  expect(has(refusal([&] { model.read_time("?", "onset"sv); }), "onset"));
  expect(refusal([&] { model.read_time("?"); }) == refusal([&] { model.read_time("?", "time"); }));
  expect(as<const Texts&>(model.tables()).empty() && as<const Texts&>(model.notes()).empty());
  expect(as<Texts>(model.states()) == Texts{"S", "I", "R"});
  expect(as<Parameters>(model.values()).at("beta") == 1.67);
  expect(model.values({{"beta", 2}}).at("beta") == 2);
  const auto check = as<ModelCheck>(model.check());
  expect(check.equations.size() == 3 && check.definitions.at(0).name == "N");
  expect(check.conserved.at(0).value == 763);
  expect(model.check({{"I", 2}}).conserved.at(0).value == 764);

  const auto& all = as<const std::vector<BuiltinModel>&>(builtin_models());
  const auto school = std::ranges::find(all, "boarding-school", &BuiltinModel::name);
  expect(school != all.end() && school->text == as<const Text&>(model.text()) &&
         has(as<View>(school->title()), "boarding school"));

  const View text = study.text_with_table;
  const Text table = study.folder.write("term.csv", "time,open\n0,1\n14,0\n");
  const Text file = study.folder.write("term.epi", study.text_with_table);
  Text asked;
  const TableReader reader = [&](const Text& path, const DataOptions& options) {
    asked = path;
    return read_data(table, options);
  };
  expect(as<Model>(Model::load(file)).tables().size() == 1);
  expect(Model::load(file, reader).name() == file && asked == table);
  expect(as<Model>(Model::parse(View(model.text()))).name() == "model");
  expect(Model::parse(text, "term"s, study.folder.path()).tables().size() == 1);
  expect(Model::parse(text, "term", "", reader).name() == "term" && asked == "term.csv");
  const Text not_found = refusal([&] { Model::parse(text, "term"); });
  expect(!not_found.empty() && not_found == refusal([&] { Model::parse(text, "term", ""); }));

  expect(as<double>(read_number("1/4"sv, "rate"sv)) == 0.25);
}

void use_solver() {
  using Kind = Guarantee::Kind;
  static_assert(count_from_zero(Engine::Auto, Engine::Jit, Engine::Interpreter));
  static_assert(count_from_zero(Kind::Never, Kind::Conditional, Kind::Always));
  has_fields(field<Text>(&Solver::method), field<Maybe>(&Solver::step), field<Maybe>(&Solver::tol),
             field<Maybe>(&Solver::atol), field<Text>(&Solver::phi), field<Maybe>(&Solver::damping),
             field<std::optional<int>>(&Solver::corrections), field<Maybe>(&Solver::correction_tol),
             field<Maybe>(&Solver::theta), field<Maybe>(&Solver::theta_hat),
             field<Engine>(&Solver::engine, Engine::Auto));
  has_fields(field<Kind>(&Guarantee::kind, Kind::Never), field<View>(&Guarantee::condition));
  has_fields(field<View>(&Method::name), field<View>(&Method::summary),
             field<int>(&Method::order, 1), field<Guarantee>(&Method::positive),
             field<Guarantee>(&Method::keeps_totals), field<bool>(&Method::fixed_step, true),
             field<bool>(&Method::adaptive));

  const Guarantee sure{Kind::Always};
  expect(as<bool>(sure.always()) && !Guarantee{Kind::Conditional, "a small step"}.always());
  const auto all = as<std::vector<Method>>(methods());
  const auto rk4 = std::ranges::find(all, "rk4", &Method::name);
  expect(rk4 != all.end() && rk4->order == 4 && rk4->fixed_step && !rk4->positive.always());
}

void use_run(Study& study) {
  static_assert(std::is_same_v<Progress, std::function<void(double)>>);
  has_fields(field<Parameters>(&RunOptions::parameters), field<Maybe>(&RunOptions::from),
             field<Maybe>(&RunOptions::until), field<Maybe>(&RunOptions::every),
             field<Texts>(&RunOptions::columns), field<Solver>(&RunOptions::solver),
             field<Progress>(&RunOptions::progress),
             field<std::function<void(const Text&)>>(&RunOptions::on_warning));
  has_fields(field<Table>(&RunResult::table), field<Texts>(&RunResult::warnings),
             field<Size>(&RunResult::steps), field<Size>(&RunResult::rejected_steps));

  const Model& model = study.model;
  const auto plain = as<RunResult>(run(model));
  expect(plain.table.names == Texts{"time", "S", "I", "R"});
  expect(as<const Numbers&>(plain.time()).back() == 14);
  expect(plain.table.columns == run(model, RunOptions{}).table.columns);

  const RunOptions options{{}, 0, 14, 1, {"I"}, {"rk4", 0.125}};
  const RunResult result = run(model, options);
  expect(result.table.rows() == 15 && result.steps == 112);
  expect(near(as<const Numbers&>(result["I"sv]).back(), plain["I"].back(), 1e-3));

  Table received;
  const std::function<void(const Table&)> receive = [&](const Table& rows) {
    received.append(rows);
  };
  expect(as<RunResult>(run(model, options, receive)).table.rows() == 0);
  expect(received.columns == result.table.columns);

  study.run_options = options;
  study.trajectory = result;
}

void use_sweep(Study& study) {
  using Kind = Variation::Kind;
  static_assert(count_from_zero(Kind::List, Kind::Range, Kind::Uniform, Kind::LogUniform,
                                Kind::Normal, Kind::LogNormal));
  has_fields(field<Text>(&Variation::name), field<Kind>(&Variation::kind, Kind::List),
             field<Numbers>(&Variation::values), field<Size>(&Variation::count),
             field<bool>(&Variation::follows));
  has_fields(field<RunOptions>(&SweepOptions::run),
             field<std::vector<Variation>>(&SweepOptions::vary),
             field<Size>(&SweepOptions::samples), field<std::uint64_t>(&SweepOptions::seed),
             field<Texts>(&SweepOptions::measures), field<Size>(&SweepOptions::shard, 1U),
             field<Size>(&SweepOptions::shards, 1U), field<Size>(&SweepOptions::threads));
  has_fields(field<Texts>(&Curves::names), field<Numbers>(&Curves::time),
             field<Numbers>(&Curves::values));
  has_fields(field<Table>(&SweepResult::table), field<std::map<Size, Text>>(&SweepResult::failures),
             field<Curves>(&SweepResult::curves), field<Texts>(&SweepResult::warnings));

  const Model& model = study.model;
  const auto range = as<Variation>(Variation::parse("beta=1:2:3"sv));
  expect(range.kind == Kind::Range && range.values == Numbers{1, 2} && range.count == 3);
  const auto drawn = as<Variation>(Variation::parse(model, "gamma=uniform(0.3, 0.6)"sv));
  expect(drawn.kind == Kind::Uniform && as<bool>(drawn.is_random()) && !range.is_random());
  expect(Variation::parse("gamma=loguniform(0.3, 0.6)").kind == Kind::LogUniform);
  expect(Variation::parse("gamma=normal(0.4, 0.01)").kind == Kind::Normal);
  expect(Variation::parse("gamma=lognormal(-1, 0.1)").kind == Kind::LogNormal);
  const Data table = make_data("runs", {{"beta", Numbers{1, 2}}, {"gamma", Numbers{0.3, 0.6}}});
  const auto lists = as<std::vector<Variation>>(Variation::from_table(model, table));
  expect(lists.size() == 2 && lists[1].kind == Kind::List && lists[1].follows);

  const SweepOptions options{{}, {range}, 0, 0, {"final(R)"}};
  const auto result = as<SweepResult>(sweep(model, options));
  expect(as<const Numbers&>(result["beta"sv]) == Numbers{1, 1.5, 2} && result.failures.empty());
  expect(result["final(R)"].at(0) < result["final(R)"].at(2));
  expect(csv(result) == "run,beta,final(R),status\n" + csv(result, false));

  Table received;
  const std::function<void(const SweepResult&)> receive = [&](const SweepResult& part) {
    received.append(part.table);
  };
  expect(as<SweepResult>(sweep(model, options, receive)).table.rows() == 0);
  expect(received.columns == result.table.columns);

  const Numbers& levels = study.levels;
  const SweepOptions sampled{study.run_options, {drawn}, 5, 1};
  const auto bands = as<RunResult>(sweep_quantiles(model, sampled, levels));
  expect(bands["I_q0.25"].at(5) < bands["I_q0.75"].at(5));
  const auto for_bands = as<SweepOptions>(sweep_for_quantiles(model, sampled, levels));
  const SweepResult all = sweep(model, for_bands);
  const auto curve = as<std::span<const double>>(all.curves.at(4, 0));
  expect(curve.size() == 15 && curve.front() == 1);
  expect(as<RunResult>(quantiles_of(model, sampled, all, levels))["I_q0.5"] == bands["I_q0.5"]);

  study.sweep_options = options;
  study.runs = result;
  study.band_options = sampled;
  study.bands = bands;
}

void use_figure() {
  using Style = Series::Style;
  static_assert(count_from_zero(Style::Line, Style::Dashed, Style::Points, Style::LineAndPoints,
                                Style::Band));
  static_assert(std::is_same_v<decltype(Series::colours), const int> && Series::colours == 7);
  has_fields(field<Text>(&Series::name), field<Numbers>(&Series::x), field<Numbers>(&Series::y),
             field<Style>(&Series::style, Style::Line), field<Numbers>(&Series::upper),
             field<std::optional<int>>(&Series::colour));
  has_fields(field<Text>(&Axis::label), field<bool>(&Axis::log), field<Maybe>(&Axis::low),
             field<Maybe>(&Axis::high), field<std::optional<Calendar>>(&Axis::calendar));
  has_fields(field<Text>(&Panel::title), field<Axis>(&Panel::x), field<Axis>(&Panel::y),
             field<std::vector<Series>>(&Panel::series));
  has_fields(field<std::vector<Panel>>(&Figure::panels));

  const Series band{"Likely", {0, 1}, {1, 2}, Style::Band, {2, 3}, -1};
  const Figure figure{{Panel{"Outbreak", {"Day"}, {"In bed", true, 1, 10}, {band}}}};
  const auto svg = as<Text>(figure.svg());
  for (const View part : {"<svg", "Outbreak", "Day", "In bed", "Likely"}) expect(has(svg, part));
}

void use_compare(Study& study) {
  has_fields(field<RunOptions>(&CompareOptions::run), field<Texts>(&CompareOptions::methods),
             field<Numbers>(&CompareOptions::steps), field<Numbers>(&CompareOptions::tols));
  has_fields(field<Text>(&Trial::method), field<Maybe>(&Trial::step), field<Maybe>(&Trial::tol),
             field<Maybe>(&Trial::error), field<Maybe>(&Trial::order),
             field<Maybe>(&Trial::smallest), field<Maybe>(&Trial::drift),
             field<Numbers>(&Trial::peak_times), field<Maybe>(&Trial::peak_shift),
             field<std::optional<bool>>(&Trial::settles), field<Maybe>(&Trial::seconds),
             field<Size>(&Trial::steps), field<Text>(&Trial::failure),
             field<Series>(&Trial::curve));
  has_fields(field<Text>(&Comparison::focus), field<double>(&Comparison::reference_tol),
             field<Numbers>(&Comparison::peak_times), field<Series>(&Comparison::curve),
             field<std::vector<Trial>>(&Comparison::trials));

  const Model& model = study.model;
  const CompareOptions options{{}, {"rk4"}, {0.5, 0.25}};
  const auto comparison = as<Comparison>(compare(model, options));
  expect(comparison.focus == "I" && comparison.peak_times.size() == 1);
  const Trial& finer = comparison.trials.at(1);
  expect(finer.steps == 56 && finer.failure.empty() && near(finer.order.value(), 4, 0.2));
  expect(has(as<Text>(finer.label()), "rk4"));
  expect(std::ranges::count(csv(comparison), '\n') == 3);

  study.compare_options = options;
  study.comparison = comparison;
}

void use_analyze(Study& study) {
  using Kind = Equilibrium::Kind;
  using Status = Condition::Status;
  using Point = Branches::Point;
  using Equilibria = std::vector<Equilibrium>;
  static_assert(count_from_zero(Kind::DiseaseFree, Kind::Endemic, Kind::Other));
  static_assert(count_from_zero(Status::Holds, Status::Fails, Status::Undecided));
  has_fields(field<Parameters>(&AnalyzeOptions::parameters),
             field<Text>(&AnalyzeOptions::threshold), field<Solver>(&AnalyzeOptions::solver));
  has_fields(field<Kind>(&Equilibrium::kind, Kind::Other), field<Numbers>(&Equilibrium::state),
             field<bool>(&Equilibrium::stable), field<bool>(&Equilibrium::neutral),
             field<std::vector<std::complex<double>>>(&Equilibrium::eigenvalues),
             field<Maybe>(&Equilibrium::period), field<Maybe>(&Equilibrium::spectral_radius),
             field<Maybe>(&Equilibrium::largest_step),
             field<Numbers>(&Equilibrium::spectral_radii));
  has_fields(field<Text>(&Condition::name), field<Status>(&Condition::status, Status::Undecided),
             field<Text>(&Condition::reason));
  has_fields(field<Text>(&GlobalStability::theorem), field<Text>(&GlobalStability::region),
             field<std::vector<Condition>>(&GlobalStability::conditions));
  has_fields(field<Texts>(&Analysis::infected), field<bool>(&Analysis::infected_are_inferred, true),
             field<Texts>(&Analysis::new_infections), field<Maybe>(&Analysis::r0),
             field<Text>(&Analysis::r0_formula), field<Maybe>(&Analysis::forcing_period),
             field<Maybe>(&Analysis::r0_of_average), field<Maybe>(&Analysis::r_initial),
             field<std::vector<std::pair<Text, double>>>(&Analysis::elasticities),
             field<Maybe>(&Analysis::growth_rate), field<Maybe>(&Analysis::doubling_time),
             field<Maybe>(&Analysis::herd_immunity), field<Maybe>(&Analysis::threshold),
             field<Equilibria>(&Analysis::equilibria),
             field<std::optional<GlobalStability>>(&Analysis::global_stability),
             field<Text>(&Analysis::method), field<Maybe>(&Analysis::step),
             field<Maybe>(&Analysis::phi), field<Numbers>(&Analysis::steps),
             field<std::optional<GlobalStability>>(&Analysis::scheme_global_stability),
             field<Texts>(&Analysis::notes));
  has_fields(field<double>(&Point::value), field<Maybe>(&Point::r0),
             field<Equilibria>(&Point::equilibria));
  has_fields(field<Text>(&Branches::parameter), field<Texts>(&Branches::states),
             field<Texts>(&Branches::infected), field<std::vector<Point>>(&Branches::points));

  const Model& model = study.model;
  const auto plain = as<Analysis>(analyze(model));
  expect(near(plain.r0.value(), 1.67 / 0.44) && plain.infected == Texts{"I"});
  expect(!plain.threshold && plain.method.empty());
  const Equilibrium& healthy = plain.equilibria.at(0);
  expect(as<View>(healthy.kind_name()) == "disease-free" && !healthy.stable);
  expect(!as<bool>(plain.global_stability.value().is_proved()));
  const Condition condition{"H1", Status::Holds, "it is bounded"};
  expect(as<View>(condition.status_name()) == "holds");

  const AnalyzeOptions options{{{"gamma", 0.5}}, "beta", {"nsfd", 0.5}};
  const Analysis analysis = analyze(model, options);
  expect(near(analysis.threshold.value(), 0.5) && analysis.method == "nsfd");
  expect(analysis.equilibria.at(0).spectral_radius > 1.0);

  const Variation along{"beta", Variation::Kind::List, {1, 2}};
  const auto branches = as<Branches>(analyze_along(model, along));
  expect(branches.parameter == "beta" && near(branches.points.at(1).r0.value(), 2 / 0.44));
  expect(csv(branches).starts_with("beta,"));
  const AnalyzeOptions faster{{{"gamma", 0.5}}};
  expect(near(analyze_along(model, along, faster).points.at(1).r0.value(), 4));
  bool was_called = false;
  const Progress progress = [&](double) { was_called = true; };
  expect(analyze_along(model, along, faster, progress).points.size() == 2 && was_called);

  study.analyze_options = options;
  study.analysis = analysis;
  study.branches = branches;
}

void use_fit(Study& study) {
  has_fields(field<Text>(&Observation::column), field<Text>(&Observation::expression));
  has_fields(field<Text>(&Unknown::name), field<Maybe>(&Unknown::lower),
             field<Maybe>(&Unknown::upper));
  has_fields(field<RunOptions>(&FitOptions::run),
             field<std::vector<Observation>>(&FitOptions::observe),
             field<std::vector<Unknown>>(&FitOptions::estimate),
             field<Texts>(&FitOptions::noise, Texts{"normal"}), field<Maybe>(&FitOptions::since),
             field<Maybe>(&FitOptions::counted_over), field<Text>(&FitOptions::dated),
             field<Maybe>(&FitOptions::forecast), field<bool>(&FitOptions::forecast_is_ahead),
             field<Size>(&FitOptions::starts, 32U), field<bool>(&FitOptions::intervals, true),
             field<std::uint64_t>(&FitOptions::seed), field<Size>(&FitOptions::threads));
  has_fields(field<Text>(&Estimate::name), field<double>(&Estimate::value),
             field<double>(&Estimate::lower), field<double>(&Estimate::upper));
  has_fields(field<bool>(&FitResult::converged), field<double>(&FitResult::log_likelihood),
             field<double>(&FitResult::rss), field<double>(&FitResult::aic),
             field<std::vector<Estimate>>(&FitResult::estimates),
             field<std::optional<Estimate>>(&FitResult::r0),
             field<std::vector<FittedSeries>>(&FitResult::series), field<Table>(&FitResult::table),
             field<Size>(&FitResult::data_rows), field<Numbers>(&FitResult::levels),
             field<Parameters>(&FitResult::parameters), field<Size>(&FitResult::starts),
             field<Size>(&FitResult::starts_at_best), field<Size>(&FitResult::runs),
             field<Texts>(&FitResult::differenced), field<Texts>(&FitResult::warnings),
             field<Texts>(&FitResult::notes));
  has_fields(field<Size>(&LocalOptimum::start), field<double>(&LocalOptimum::log_likelihood),
             field<Numbers>(&LocalOptimum::coordinates));

  // `has_fields` does not take a struct with a base.
  const FittedSeries series{Observation{"in_bed", "I"}, "normal", Estimate{"sd"}, 2, 3.5, true};
  expect(as<const Text&>(series.noise) == "normal" && series.column == "in_bed");
  expect(as<const std::optional<Estimate>&>(series.spread).value().name == "sd");
  expect(as<const Size&>(series.count) == 2 && as<const double&>(series.rss) == 3.5);
  expect(as<const bool&>(series.is_counted));
  const FittedSeries blank{};
  expect_defaults<Observation>(blank);
  expect(blank.noise.empty() && !blank.spread && blank.count == 0 && blank.rss == 0);
  expect(!blank.is_counted);

  const Model& model = study.model;
  const auto observation = as<Observation>(Observation::parse("in_bed=I"sv));
  expect(observation.column == "in_bed" && observation.expression == "I");
  const auto unknown = as<Unknown>(Unknown::parse(model, "beta=0.5:3"sv));
  expect(unknown.name == "beta" && unknown.lower == 0.5 && unknown.upper == 3.0);

  Numbers in_bed = run(model, {{{"beta", 2}}, 0, 14, 1})["I"];
  for (double& count : in_bed) count = std::round(count);
  const Data data = make_data("counts", {{"time", study.trajectory.time()}, {"in_bed", in_bed}});
  const FitOptions options{.observe = {observation}, .estimate = {unknown}, .starts = 16};
  const auto result = as<FitResult>(fit(model, data, options));
  const auto& beta = as<const Estimate&>(result["beta"sv]);
  expect(result.converged && near(beta.value, 2, 0.01));
  expect(beta.lower < beta.value && beta.value < beta.upper);
  expect(near(result.r0.value().value, beta.value / 0.44));
  expect(result.data_rows == 15 && result.series.at(0).count == 15);

  auto found = as<std::vector<LocalOptimum>>(search_starts(model, data, options, 1, 2));
  for (const LocalOptimum& more : search_starts(model, data, options, 2, 2)) found.push_back(more);
  expect(as<FitResult>(fit(model, data, options, found))["beta"].value == beta.value);

  // Only the paths of tables depend on the folder.
  const Text folder = study.folder.path();
  const Model with_table = Model::parse(study.text_with_table, "term", folder);
  const auto from_here = as<Text>(fitted_model_text(with_table, options, result));
  expect(from_here == fitted_model_text(with_table, options, result, ""));
  const Text beside = fitted_model_text(with_table, options, result, folder);
  expect(beside != from_here);
  expect(Model::parse(beside, "fitted", folder).values().at("beta") == beta.value);

  study.fit_options = options;
  study.fitted = result;
}

void use_plots(const Study& s) {
  const Model& model = s.model;
  const auto axis = as<Axis>(time_axis(model));
  expect(has(axis.label, "days") && axis.calendar.has_value());

  takes_log<Figure>(
      [&](auto... log) { return plot_run(model, s.run_options, s.trajectory, log...); });
  takes_log<Figure>(
      [&](auto... log) { return plot_sweep(model, s.sweep_options, s.runs, log...); });
  takes_log<Figure>([&](auto... log) { return plot_bands(model, s.bands, s.levels, log...); });
  takes_log<Figure>([&](auto... log) { return plot_comparison(model, s.comparison, log...); });
  takes_log<Figure>([&](auto... log) { return plot_spectral_radii(model, s.analysis, log...); });
  takes_log<Figure>([&](auto... log) { return plot_branches(s.branches, log...); });
  takes_log<Figure>([&](auto... log) { return plot_fit(model, s.fit_options, s.fitted, log...); });
}

void use_report(const Study& s) {
  using Block = Report::Block;
  using Section = Report::Section;
  has_fields(field<Texts>(&TextTable::header), field<std::vector<Texts>>(&TextTable::rows));
  has_fields(field<Text>(&Report::Paragraph::text), field<int>(&Report::Paragraph::indent));
  has_fields(field<Text>(&Report::Remark::text));
  has_fields(field<Text>(&Report::Warning::text));
  has_fields(field<Text>(&Report::Listing::text));
  has_fields(field<TextPairs>(&Report::Highlights::items));
  has_fields(field<std::vector<ModelCheck::Equation>>(&Report::Equations::items));
  has_fields(field<Text>(&Section::title), field<std::vector<Block>>(&Section::blocks),
             field<bool>(&Section::folded));
  has_fields(field<Text>(&Report::title), field<Text>(&Report::subtitle),
             field<Texts>(&Report::warnings), field<std::vector<Section>>(&Report::sections),
             field<Text>(&Report::command));
  // One more alternative would break a program that visits them all.
  static_assert(
      std::is_same_v<Block, std::variant<Report::Paragraph, Report::Remark, Report::Warning,
                                         Report::Listing, Report::Highlights, Report::Equations,
                                         Report::Diagram, TextTable, Figure>>);

  const Model& model = s.model;
  const Report::Diagram diagram{model};
  expect(as<const Model&>(diagram.model).name() == model.name());
  expect(has(as<Text>(flow_diagram(model)), "<svg"));

  const auto empty = as<Report>(Report::about(model, "A trial"sv));
  expect(has(empty.title, "boarding school") && empty.sections.empty());
  Report page = empty;
  page.sections.push_back(
      {"Blocks",
       {Report::Paragraph{"text 1", 1}, Report::Remark{"text 2"}, Report::Warning{"text 3"},
        Report::Listing{"text 4"}, Report::Highlights{{{"label", "text 5"}}},
        Report::Equations{model.check().equations}, diagram, TextTable{{"header"}, {{"text 6"}}},
        plot_branches(s.branches)},
       true});
  const auto html = as<Text>(std::as_const(page).html());
  for (const View part : {"A trial", "text 1", "text 2", "text 3", "text 4", "text 5", "text 6"})
    expect(has(html, part));

  const auto described = [&](const auto&... arguments) {
    Report report = empty;
    report.add_model(model, arguments...);
    return report.html();
  };
  using Open = std::map<Text, Text>;
  expect(described() != empty.html() && described() == described(Parameters{}, Open{}));
  expect(has(described(Parameters{{"beta", 1.875}}), "1.875"));
  expect(has(described(Parameters{}, Open{{"beta", "unsettled"}}), "unsettled"));

  takes_log<Report>(
      [&](auto... log) { return report_run(model, s.run_options, s.trajectory, log...); });
  takes_log<Report>(
      [&](auto... log) { return report_sweep(model, s.sweep_options, s.runs, log...); });
  takes_log<Report>(
      [&](auto... log) { return report_bands(model, s.band_options, s.bands, s.levels, log...); });
  takes_log<Report>([&](auto... log) {
    return report_comparison(model, s.compare_options, s.comparison, log...);
  });
  takes_log<Report>(
      [&](auto... log) { return report_analysis(model, s.analyze_options, s.analysis, log...); });
  takes_log<Report>(
      [&](auto... log) { return report_branches(model, AnalyzeOptions{}, s.branches, log...); });
  takes_log<Report>(
      [&](auto... log) { return report_fit(model, s.fit_options, s.fitted, log...); });
}

void use_text(const Study& s) {
  expect(has(as<Text>(check_text(s.model, s.model.check())), "763"));
  expect(has(as<Text>(analysis_text(s.model, s.analyze_options, s.analysis)), "nsfd"));
  expect(has(as<Text>(comparison_text(s.model, s.comparison)), "rk4"));
  expect(has(as<Text>(fit_text(s.fitted)), "beta"));
}

}  // namespace released

int main() {
  try {
    released::Study study;
    released::use_version();
    released::use_error();
    released::use_table();
    released::use_data(study.folder);
    released::use_model(study);
    released::use_solver();
    released::use_run(study);
    released::use_sweep(study);
    released::use_figure();
    released::use_compare(study);
    released::use_analyze(study);
    released::use_fit(study);
    released::use_plots(study);
    released::use_report(study);
    released::use_text(study);
  } catch (const std::exception& error) {
    std::cerr << "unexpected exception: " << error.what() << '\n';
    return 1;
  }
  return released::failures == 0 ? 0 : 1;
}
