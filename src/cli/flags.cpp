#include "cli/flags.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <utility>

#include "cli/terminal.hpp"
#include "epistep/error.hpp"
#include "schemes/scheme.hpp"
#include "support/text.hpp"

namespace epistep::cli {
namespace {

std::vector<std::string> read_list(const std::string& text, const std::string& flag) {
  std::vector<std::string> items = split_list(text);
  for (const std::string& item : items) {
    if (item.empty()) throw InputError(fmt::format("{}: an entry of '{}' is empty", flag, text));
  }
  if (items.empty()) throw InputError(flag + " is empty");
  return items;
}

void read_assignments(const Model& model, const std::string& text, Parameters& parameters) {
  const std::vector<std::string> items = read_list(text, "--set");
  for (const std::string& item : items) {
    const std::size_t equals = item.find('=');
    if (equals == std::string::npos) {
      throw InputError(fmt::format("--set {}: write NAME=VALUE, such as beta=0.3", text));
    }
    const std::string name(trim(std::string_view(item).substr(0, equals)));
    parameters[name] = model.read_time(std::string_view(item).substr(equals + 1), "--set " + name);
  }
}

Flag repeated(Flag flag) {
  flag.count = Flag::Count::Repeated;
  return flag;
}

std::string_view mark(const Guarantee& guarantee) {
  return guarantee.always() ? "yes" : guarantee.kind == Guarantee::Kind::Never ? "no" : "if";
}

}  // namespace

Flag switch_flag(const std::string& name, const std::string& help, bool& target) {
  return {name, "", help, [&target](const std::string&) { target = true; }};
}

Flag text_flag(const std::string& name, const std::string& value, const std::string& help,
               std::string& target) {
  return {name, value, help, [&target, name](const std::string& text) {
            if (text.empty()) throw InputError(name + " is empty");
            target = text;
          }};
}

Flag list_flag(const std::string& name, const std::string& value, const std::string& help,
               std::vector<double>& target) {
  const auto set = [&target, name](const std::string& text) {
    for (const std::string& item : read_list(text, name)) target.push_back(read_number(item, name));
  };
  return {name, value, help, set, Flag::Count::Repeated};
}

std::uint64_t read_count(const std::string& text, const std::string& flag, std::uint64_t least) {
  std::uint64_t count = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, count);
  bool whole = error == std::errc() && stop == end;
  if (const auto number = parse_number(text); !whole && number) {  // such as 1e6
    whole = *number >= 0 && *number < 1e18 && *number == std::floor(*number);
    count = whole ? static_cast<std::uint64_t>(*number) : 0;
  }
  if (!whole || count < least) {
    throw InputError(
        fmt::format("{} must be a whole number of at least {}, not '{}'", flag, least, text));
  }
  return count;
}

Flag path_argument(const std::string& name, const std::string& help, std::string& target) {
  Flag flag = text_flag(name, "PATH", help, target);
  flag.count = Flag::Count::Required;
  return flag;
}

Model load_model(const std::string& path) {
  Model model = Model::load(path);
  for (const std::string& text : model.notes()) note(text);
  return model;
}

Model OptionFlags::load() const {
  Model model = load_model(model_path_).scenario(scenario_);
  for (const auto& read : waiting_) read(model);
  return model;
}

Flag OptionFlags::with_model(Flag flag,
                             std::function<void(const Model&, const std::string&)> read) {
  flag.set = [this, name = flag.name, read = std::move(read)](const std::string& text) {
    if (text.empty()) throw InputError(name + " is empty");
    waiting_.emplace_back([=](const Model& model) { read(model, text); });
  };
  return flag;
}

Flag OptionFlags::bind(Flag flag, bool& target, const FieldTraits& /*traits*/) {
  flag.set = [&target, value = !target](const std::string&) { target = value; };
  return flag;
}

Flag OptionFlags::bind(Flag flag, std::string& target, const FieldTraits& /*traits*/) {
  flag.set = text_flag(flag.name, flag.value, flag.help, target).set;
  return flag;
}

Flag OptionFlags::bind(Flag flag, std::uint64_t& target, const FieldTraits& traits) {
  const auto least = static_cast<std::uint64_t>(std::max(traits.least, 0.0));
  flag.set = [&target, name = flag.name, least](const std::string& text) {
    target = read_count(text, name, least);
  };
  return flag;
}

Flag OptionFlags::bind(Flag flag, std::optional<int>& target, const FieldTraits& traits) {
  const auto least = static_cast<std::uint64_t>(std::max(traits.least, 0.0));
  flag.set = [&target, name = flag.name, least](const std::string& text) {
    const std::uint64_t count = read_count(text, name, least);
    if (!std::in_range<int>(count)) throw InputError(fmt::format("{} {} is too many", name, text));
    target = static_cast<int>(count);
  };
  return flag;
}

Flag OptionFlags::bind(Flag flag, std::optional<double>& target, const FieldTraits& traits) {
  const std::string name = flag.name;
  if (traits.is_time) {
    return with_model(flag, [&target, name](const Model& model, const std::string& text) {
      target = model.read_time(text, name);
    });
  }
  flag.set = [&target, name](const std::string& text) { target = read_number(text, name); };
  return flag;
}

Flag OptionFlags::bind(Flag flag, Engine& target, const FieldTraits& /*traits*/) {
  flag.set = [&target](const std::string& text) {
    target = static_cast<Engine>(choice_among(text, "engine", names_of(target)));
  };
  return flag;
}

Flag OptionFlags::bind(Flag flag, std::vector<std::string>& target, const FieldTraits& /*traits*/) {
  flag.set = [&target, name = flag.name, has_default = true](const std::string& text) mutable {
    if (std::exchange(has_default, false)) target.clear();
    for (const std::string& item : read_list(text, name)) target.push_back(item);
  };
  return repeated(flag);
}

Flag OptionFlags::bind(const Flag& flag, std::vector<double>& target,
                       const FieldTraits& /*traits*/) {
  return list_flag(flag.name, flag.value, flag.help, target);
}

Flag OptionFlags::bind(Flag flag, decltype(DataOptions::where)& target,
                       const FieldTraits& /*traits*/) {
  flag.set = [&target, name = flag.name, form = flag.value](const std::string& text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos)
      throw InputError(fmt::format("{} {}: write {}", name, text, form));
    target.emplace_back(trim(std::string_view(text).substr(0, equals)),
                        trim(std::string_view(text).substr(equals + 1)));
  };
  return repeated(flag);
}

Flag OptionFlags::bind(Flag flag, std::vector<Observation>& target, const FieldTraits& /*traits*/) {
  flag.set = [&target](const std::string& text) { target.push_back(Observation::parse(text)); };
  return repeated(flag);
}

Flag OptionFlags::bind(Flag flag, Parameters& target, const FieldTraits& /*traits*/) {
  return with_model(repeated(std::move(flag)),
                    [&target](const Model& model, const std::string& text) {
                      read_assignments(model, text, target);
                    });
}

Flag OptionFlags::bind(Flag flag, std::vector<Variation>& target, const FieldTraits& /*traits*/) {
  return with_model(repeated(std::move(flag)),
                    [&target](const Model& model, const std::string& text) {
                      target.push_back(Variation::parse(model, text));
                    });
}

Flag OptionFlags::bind(Flag flag, std::vector<Unknown>& target, const FieldTraits& /*traits*/) {
  return with_model(repeated(std::move(flag)),
                    [&target](const Model& model, const std::string& text) {
                      for (const std::string& item : read_list(text, "--estimate"))
                        target.push_back(Unknown::parse(model, item));
                    });
}

Flag unused_threads_flag() {
  return {"--threads", "N", "Use at most this many cores; one run uses one",
          [](const std::string& text) { read_count(text, "--threads", 1); }};
}

Flag json_flag(bool& json) {
  return switch_flag("--json", "Print JSON in place of the text", json);
}

std::string method_list() {
  constexpr std::string_view row = "  {:<16} {:<5} {:<8} {:<6} {}\n";
  std::string text = "Methods:\n" + fmt::format(row, "", "order", "positive", "totals", "");
  std::string conditions;
  for (const Method& method : methods()) {
    text += fmt::format(row, method.name, method.order, mark(method.positive),
                        mark(method.keeps_totals), method.summary);
    const auto note = [&](const Guarantee& guarantee, std::string_view what) {
      if (guarantee.kind != Guarantee::Kind::Conditional) return;
      conditions += fmt::format("{} {} if {}.\n", method.name, what, guarantee.condition);
    };
    note(method.positive, "is positive");
    note(method.keeps_totals, "keeps totals");
  }
  text += fmt::format(row, "own", "", "", "", "the model's own 'scheme:' lines");
  for (const Method& method : {schemes::gillespie.method, schemes::binomial.method})
    text += fmt::format(row, method.name, "", mark(method.positive), mark(method.keeps_totals),
                        method.summary);
  return text + conditions;
}

}  // namespace epistep::cli
