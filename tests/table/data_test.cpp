#include <minizip/zip.h>

#include <numeric>

#include "cli/program.hpp"

namespace epistep::test {

class TableReader : public CommandLine {
 protected:
  Data data_of(const std::string& bytes, const DataOptions& options = {}) const {
    write("table.csv", bytes);
    return read_data(folder() / "table.csv", options);
  }
  static std::string csv(const Data& data) {
    std::ostringstream out;
    data.write_csv(out);
    return out.str();
  }
  static std::string notes(const Data& data) {
    return std::reduce(data.notes.begin(), data.notes.end());
  }
};

TEST_F(TableReader, OneTableSavedInManyWaysReadsTheSame) {
  const std::string plain = "day,Fälle\n2020-03-02,1304.5\n2020-03-13,\n2020-03-14,7\n";
  std::string utf16 = "\xFF\xFE";
  for (const char c :
       std::string("day\tF\xE4lle\r\n2020-03-02\t1304.5\r\n2020-03-13\tNA\r\n2020-03-14\t7"))
    utf16 += {c, '\0'};
  // NOLINTBEGIN(bugprone-suspicious-missing-comma): a long file takes two lines.
  const std::vector<std::string> forms{
      plain,
      utf16,
      "\xEF\xBB\xBF day , Fälle \r3/2/20,\"1,304.5\"\r3/13/20,X\r3/14/20,7\r",
      "sep=;\r\nday;F\xE4lle\r\n02.03.2020;1.304,5\r\n13.03.2020;.\r\n14.03.2020;7\r\n",
      ("Cases, by day;\n;\nday;Fälle\n02/03/2020;1 304,5\n\n13/03/2020;-\n14/03/2020;7\nTotal;1 "
       "311,5\n\nSource: a clinic, 2020;\n"),
      "Source,a clinic\n\nday,Fälle\n2 Mar 2020,1304.5\n13 March 2020,n/a\n14-Mar-20,7\n,1311.5\n* "
      "provisional\n",
      "day,Fälle\n\"Monday, March 2nd, 2020\",1.3045e3\n\"Mar 13, 2020\",\n\"Mar 14, 2020\",+7\n",
      ",,\n,day,Fälle\n,2020-03-02T18:00:00Z,1304.5\n,2020-03-13 5:00 PM,\n,2020/03/14 17:00,7\n"};
  // NOLINTEND(bugprone-suspicious-missing-comma)
  for (const std::string& form : forms) EXPECT_EQ(csv(data_of(form)), plain) << form;
  EXPECT_CONTAINS(notes(data_of(forms[4])),
                  "skipped lines 1 (title), 2 (blank), 5 (blank), 8 (total), 9 (blank), 10 (note)");
  EXPECT_CONTAINS(notes(data_of(forms[3])), "Windows-1252");
  EXPECT_EQ(csv(data_of("date,n\n-,-\n43892,1\n")), "date,n\n2020-03-02,1\n");
  EXPECT_EQ(data_of(plain)["  FÄLLE"].values[2], 7);
}

TEST_F(TableReader, TwoReadingsAreRefusedWithTheOptionThatSettlesThem) {
  const std::string numbers = "t;n\n1;1.304\n2;7\n";
  EXPECT_REFUSED(data_of(numbers),
                 "table.csv:2: '1.304' in 'n' may be 1.304 or 1304; settle it with --decimal");
  EXPECT_EQ(data_of(numbers, {.decimal = "comma"})["n"].values[0], 1304);
  EXPECT_EQ(data_of("t;n;r\n1;1.304;0,5\n")["n"].values[0], 1304);
  const std::string dates = "day,n\n01/02/2020,1\n01/03/2020,2\n";
  EXPECT_REFUSED(
      data_of(dates),
      "may be 2020-02-01 or 2020-01-02; settle it with --dates day-first or --dates month-first");
  EXPECT_EQ(csv(data_of(dates, {.dates = "month-first"})), "day,n\n2020-01-02,1\n2020-01-03,2\n");
}

TEST_F(TableReader, FaultsAreNamedWithTheirLine) {
  EXPECT_REFUSED(data_of("day,n\n2020-02-28,1\n2020-02-30,2\n2020-03-01,3\n"), ":3: '2020-02-30'");
  EXPECT_REFUSED(data_of("t,n\n1,2\n2,1,304\n3,4\n"), ":3: this row has 3 cells");
  EXPECT_REFUSED(data_of("t;n\n1;0.5\n2;0,5\n"), ":3: '0,5'");
  const Data censored = data_of("t,n\n1,9\n2,<5\n3,8\n");
  EXPECT_REFUSED(censored.numbers(censored["n"]), ":3: '<5' in 'n' is no number");
  EXPECT_REFUSED(data_of(""), "holds no table");
  EXPECT_REFUSED(data_of("PK\3\4 and no more"), "damaged");
}

TEST_F(TableReader, InfinityIsNoNumber) {
  for (const std::string cell : {"Inf", "-Inf", "infinity", "1e999"}) {
    const Data data = data_of("t,n\n1,2\n2," + cell + "\n3,4\n");
    EXPECT_CONTAINS(notes(data), "'n' is text, as '" + cell + "' on line 3 is no number");
    EXPECT_REFUSED(data.numbers(data["n"]), "table.csv:3: '" + cell + "' in 'n' is no number");
  }
  const Data given = make_data("given", {{"n", std::vector<double>{2, INFINITY, 4}}});
  EXPECT_REFUSED(given.numbers(given["n"]), "given:1: 'inf' in 'n' is no number");
}

TEST_F(TableReader, TwoSignsStartAFormulaAndNoNumber) {
  EXPECT_EQ(csv(data_of("t,n\n1,+-1\n")), "t,n\n1,'+-1\n");
}

TEST_F(TableReader, WeeksAreDatedByTheirCalendar) {
  EXPECT_EQ(csv(data_of("week,n\n2020-W53,1\n2021-W01,2\n")),
            "week,n\n2020-12-28,1\n2021-01-04,2\n");
  const std::string pair = "Year,Week,n\n2021,1,5\n";
  EXPECT_CONTAINS(notes(data_of(pair)), "ISO weeks");
  EXPECT_EQ(csv(data_of(pair, {.weeks = "mmwr"})), "date,Year,Week,n\n2021-01-03,2021,1,5\n");
  EXPECT_CONTAINS(csv(data_of("year,week,n\n2014,53,5\n")),
                  "2014-12-28");  // Only MMWR has that week.
}

TEST_F(TableReader, LabelsStayAsTheyAreAndRowsCanBeChosen) {
  const std::string text = "age,id,n\n05-14,007,1\n\"a \"\"b\"\", c\",01,2\nNA,02,3\n";
  EXPECT_EQ(csv(data_of(text)), text);
  EXPECT_EQ(data_of(text, {.where = {{"ID", "01"}}})["n"].values, std::vector<double>{2});
  EXPECT_REFUSED(data_of(text, {.where = {{"age", "05-15"}}}), "did you mean '05-14'?");
}

namespace {

void write_workbook(const std::string& path, const std::string& strings, const std::string& rows) {
  zipFile zip = zipOpen(path.c_str(), APPEND_STATUS_CREATE);
  for (const auto& [name, xml] : std::map<std::string, std::string>{
           {"xl/workbook.xml",
            R"(<workbook><sheets><sheet name="cases" r:id="a"/></sheets></workbook>)"},
           {"xl/_rels/workbook.xml.rels", R"(<R><Relationship Id="a" Target="one.xml"/></R>)"},
           {"xl/sharedStrings.xml", "<sst>" + strings + "</sst>"},
           {"xl/styles.xml", R"(<s><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></s>)"},
           {"xl/one.xml", "<w><sheetData>" + rows + "</sheetData></w>"}}) {
    zipOpenNewFileInZip(zip, name.c_str(), nullptr, nullptr, 0, nullptr, 0, nullptr, Z_DEFLATED, 6);
    zipWriteInFileInZip(zip, xml.data(), xml.size());
    zipCloseFileInZip(zip);
  }
  zipClose(zip, nullptr);
}

}  // namespace

TEST_F(TableReader, SharedStringsCountTowardTheSizeOfAWorkbook) {
  const std::string path = folder() / "book.xlsx";
  std::string rows;
  for (int k = 0; k < 300; ++k) rows += R"(<row><c t="s"><v>0</v></c></row>)";
  write_workbook(path, "<si><t>" + std::string(1 << 20, 'x') + "</t></si>", rows);
  EXPECT_REFUSED(read_data(path), "unpacks to more than 256 MiB");
}

TEST_F(TableReader, ReadsAWorkbook) {
  const std::string path = folder() / "book.xlsx";
  write_workbook(path, "<si><t>day</t></si><si><r><t>n </t></r><r><t>&amp; m</t></r></si>",
                 R"(<row r="2"><c r="B2" t="s"><v>0</v></c><c r="C2" t="s"><v>1</v></c></row>)"
                 R"(<row r="3"><c r="B3" s="1"><v>43892</v></c><c r="C3"><v>1.304</v></c></row>)");
  EXPECT_EQ(csv(read_data(path)), "day,n & m\n2020-03-02,1.304\n");
  EXPECT_REFUSED(read_data(path, {.sheet = "case"}), "did you mean 'cases'?");
}

TEST_F(TableReader, DamagedFilesAreReadOrRefusedButNeverCrash) {
  Random random(2);
  const std::string letters = "0123456789,;\t\n\n\"./-: WTx";
  int read = 0;
  for (int round = 0; round < 1500; ++round) {
    std::string text =
        "title\nyear,week,day,n\n2020,1,3/1/20 5:00,\"1,304\"\n2020,2,3/8/20,7.5\nTotal,,,9\n";
    for (int edit = 0; edit < 4; ++edit)
      text.replace(random.below(text.size()), random.below(12), 1,
                   letters[random.below(letters.size())]);
    read += message_of<InputError>([&] { csv(data_of(text)); }) == "(it did not fail)" ? 1 : 0;
  }
  EXPECT_GT(read, 100);
}

/// Agencies' files, which are not ours to include.
TEST_F(TableReader, RealFilesReadAsTheirPublishersMeanThem) {
  const std::string shared = EPISTEP_SOURCE "/../shared/data/";
  if (!std::filesystem::exists(shared))
    GTEST_SKIP() << "the agencies' files are not beside the project";
  const auto expect = [&](const std::string& file, const DataOptions& options,
                          const std::string& column, std::size_t rows, double sum) {
    const Data data = read_data(shared + "series/" + file, options);
    EXPECT_EQ(data.lines.size(), rows);
    EXPECT_EQ(std::reduce(data[column].values.begin(), data[column].values.end()), sum);
  };
  expect("ILINet.csv", {}, "ILITOTAL", 238, 13804328);
  expect("Nowcasting_Zahlen_csv.csv", {}, "Schätzer_Neuerkrankungen", 360, 2411556);
  expect("rsv_germany_rki_weekly.tsv",
         {.where = {{"Region", "Deutschland"}, {"Altersgruppe", "00+"}}}, "Fallzahl", 159, 199035);
  for (const auto& entry : std::filesystem::directory_iterator(shared + "series")) {
    const Data data = read_data(entry.path());
    EXPECT_EQ(data.columns.at(data.time_column.value()).kind, Data::Column::Kind::Date) << entry;
  }
  const Model model = Model::parse(R"(
      index age = "population2020_GBR.csv"
      parameter pop[age] = "population2020_GBR.csv" column "population"
      parameter C[age, age] = "prem2021_GBR_all.csv"
      compartment S[a in age] = pop[a] - 10
      compartment E[age] = 0
      compartment I[age] = 10
      compartment R[age] = 0
      [a in age]: S[a] -> E[a] @ 0.03 * sum(b in age, C[a, b] * I[b] / pop[b]) * S[a]
      E -> I @ E / 3
      I -> R @ I / 5)",
                                   "uk", shared + "contacts");
  EXPECT_NEAR(analyze(model).r0.value(), 2.15713, 5e-6);
  const RunResult result = run(model, {.until = 365, .columns = {"sum(I)", "sum(R)"}});
  EXPECT_NEAR(result["sum(I)"][100], 4557436, 1);
  EXPECT_NEAR(result["sum(R)"][365], 48874092, 1);
}

}  // namespace epistep::test
