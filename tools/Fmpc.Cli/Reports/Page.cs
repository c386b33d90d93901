using System.Text;
using Fmpc.Cli.Shell;
using Fmpc.FmuBridge.Files;

namespace Fmpc.Cli.Reports;

/// <summary>An HTML page in one file, with no script and nothing to fetch. Every text given to it is escaped.</summary>
internal sealed class Page(string title)
{
    private readonly StringBuilder body = new();

    /// <summary>The coloured box at the top.</summary>
    public void Verdict(Tone tone, string headline, IEnumerable<string> sentences) => body.Append(
        $"<header class='{tone.ToString().ToLowerInvariant()}'>{Element("small", title)}{Element("h1", headline)}"
        + $"{string.Concat(sentences.Select(sentence => Element("p", sentence)))}</header>\n");

    public void Figures(params (string Value, string Label)[] figures) => body.Append(
        "<dl>" + string.Concat(
            figures.Select(figure => $"<div>{Element("dt", figure.Label)}{Element("dd", figure.Value)}</div>"))
            + "</dl>\n");

    public void Section(string heading, string explanation) =>
        body.Append(Element("h2", heading)).Append(Element("p", explanation));

    public void Paragraph(string text) => body.Append(Element("p", text));

    public void Chart(Chart chart) => body.Append("<figure>").Append(chart.ToSvg()).Append("</figure>\n");

    /// <summary>A table whose first row is its head.</summary>
    public void Table(IEnumerable<string[]> rows) => body.Append("<table>")
        .AppendJoin("", rows.Select((row, i) =>
            $"<tr>{string.Concat(row.Select(cell => Element(i == 0 ? "th" : "td", cell)))}</tr>"))
        .Append("</table>\n");

    public void Listing(IEnumerable<string> lines) =>
        body.Append("<pre>").AppendJoin('\n', lines.Select(SafeText.Html)).Append("</pre>\n");

    public void Save(string path)
    {
        using var style = new StreamReader(typeof(Page).Assembly.GetManifestResourceStream("report.css")!);
        AtomicFile.WriteText(path, $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            {Element("title", title)}<style>
            {style.ReadToEnd()}</style>
            </head>
            <body><main>
            {body}</main></body>
            </html>

            """);
    }

    private static string Element(string name, string text) => $"<{name}>{SafeText.Html(text)}</{name}>\n";
}
