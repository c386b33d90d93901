using System.Net;
using System.Text.Json;
using Fmpc.Cli.Reports;
using Fmpc.Tests;

namespace Fmpc.Cli.Tests;

[TestClass]
public sealed class ReportTest
{
    /// <summary>Replaces the page by what the browser made of it.</summary>
    private const string Probe = """
        <script>
        const all = selector => [...document.querySelectorAll(selector)];
        const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
        document.body.textContent = JSON.stringify({
          headline: document.querySelector('main > header:first-child h1').textContent,
          charts: all('figure > svg').length,
          curves: all('.series').filter(path => path.getBBox().width > 700).length,
          marked: all('.failed').length,
          cutOff: all('svg text').filter(
              text => !inside(text.getBoundingClientRect(), text.closest('figure').getBoundingClientRect())).length,
          foreign: all('img, b, [src], [href]').length + performance.getEntriesByType('resource').length,
          overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
          text: document.querySelector('main').textContent,
        });
        </script>
        """;

    [TestMethod]
    public void Headline_OfEachVerdict_IsItsOwn()
    {
        FmuBridge.RunVerdict[] verdicts = Enum.GetValues<FmuBridge.RunVerdict>();
        Assert.HasCount(verdicts.Length,
            verdicts.Select(verdict => Reports.RunWording.Headline(verdict).Text).Distinct());
    }

    [TestMethod]
    public void Report_InChromium_ShowsVerdictChartsAndUnits()
    {
        using var example = new ExampleFolder("arm");
        example.Run().Expect(0);
        JsonElement page = Render(example, charts: 10, curves: 15);
        Assert.AreEqual("The funnel held", page.GetProperty("headline").GetString());
        Assert.AreEqual(0, page.GetProperty("marked").GetInt32());
        foreach (string label in new[] { "time [s]", "error [rad]", "q2 [rad]", "tau1 [N.m]", "solve time [µs]",
            "Relative degree" })
        {
            Assert.Contains(label, page.GetProperty("text").GetString());
        }
    }

    [TestMethod]
    public void Report_InChromium_MarksFailuresAndKeepsNamesAsText()
    {
        const string Name = "<img src=x><b>'&";
        using var example =
            new ExampleFolder("paper", ("input_limit = 20", "input_limit = 8"), ("\"u\"", $"\"{Name}\""),
                ("MassOnCar.fmu", "Odd.fmu"));
        TestFmu.WithDescription(TestFmu.PathOf("MassOnCar"), example.Folder.PathTo("Odd.fmu"), xml =>
            xml.Replace("name=\"u\"", $"name=\"{WebUtility.HtmlEncode(Name)}\""));
        example.Run().Expect(1);
        JsonElement page = Render(example, charts: 9, curves: 11);
        Assert.AreEqual(4, page.GetProperty("marked").GetInt32());
        Assert.Contains(Name + " [N]", page.GetProperty("text").GetString());
    }

    [TestMethod]
    public void Report_InChromium_ShowsEachPromiseAndWhetherTheTheoremCoversIt()
    {
        using var example = new ExampleFolder("battery");
        example.Run().Expect(0);
        JsonElement page = Render(example, charts: 6, curves: 10);
        Assert.AreEqual("Every promise held", page.GetProperty("headline").GetString());
        foreach (string label in new[] { "funnel on charge", "limit on voltage", "voltage [V]", "T [degC]",
            "only a run checks it" })
        {
            Assert.Contains(label, page.GetProperty("text").GetString());
        }
    }

    [TestMethod]
    public void Report_InChromium_OfDaysWithoutAReference_ShowsHoursCostAndForecast()
    {
        using var example = new ExampleFolder("house");
        example.Run().Expect(0, "input cost");
        JsonElement page = Render(example, charts: 6, curves: 8);
        foreach (string label in new[] { "time [h]", "Cost of the inputs", "outside [degC]", "forecast", "price.heat" })
        {
            Assert.Contains(label, page.GetProperty("text").GetString());
        }
    }

    [TestMethod]
    public void Report_OfAMillionSteps_StaysSmall()
    {
        using var example = new ExampleFolder("paper", ("stop = 10", "stop = 100\nstep = 0.0001"));
        example.Run().Expect(0);
        Assert.IsLessThan(300_000, new FileInfo(example.Result("report.html")).Length);
    }

    [TestMethod]
    [DataRow(0, 10, "0 2 4 6 8 10")]
    [DataRow(-0.3, 0.11, "−0.3 −0.2 −0.1 0 0.1")]
    [DataRow(337.1, 337.104, "337.1 337.101 337.102 337.103 337.104")]
    [DataRow(0, 4e-9, "0 1e−9 2e−9 3e−9 4e−9")]
    [DataRow(0, 0, "−1 −0.5 0 0.5 1")]
    [DataRow(-1e308, 1e308, "−1e150 −5e149 0 5e149 1e150")]
    public void Axis_TicksAreRoundAndDistinct(double low, double high, string expected) =>
        Assert.AreEqual(expected, string.Join(' ', Axis.Linear(low, high, 0).Ticks(5).Select(tick => tick.Label)));

    private static JsonElement Render(ExampleFolder example, int charts, int curves)
    {
        string browser = ChildProcess.Locate("chromium", "chromium-browser");

        // The report forbids scripts, the probe included.
        IEnumerable<string> lines =
            File.ReadLines(example.Result("report.html")).Where(line => !line.Contains("Content-Security-Policy"));
        string probed = example.Folder.Write("probed.html", string.Join('\n', lines) + Probe);
        string[] arguments =
        [
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
            "--disable-background-networking", "--disable-component-update", "--disable-sync",
            .. Environment.IsPrivilegedProcess ? new[] { "--no-sandbox" } : [],
            $"--user-data-dir={example.Folder.PathTo("profile")}", "--window-size=1100,900", "--dump-dom",
            new Uri(probed).AbsoluteUri,
        ];
        string dom = ChildProcess.Run(browser, arguments, Path.GetDirectoryName(probed)).Output;
        var page = JsonElement.Parse(
            WebUtility.HtmlDecode(
                dom[(dom.IndexOf("<body>{", StringComparison.Ordinal) + 6)..(dom.LastIndexOf('}') + 1)]));
        CollectionAssert.AreEqual(
            new[] { charts, curves, 0, 0, 0 },
            new[] { "charts", "curves", "cutOff", "foreign", "overflow" }.Select(key =>
                page.GetProperty(key).GetInt32()).ToArray(),
            page.ToString());
        return page;
    }
}
