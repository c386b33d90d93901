using System.Text;
using System.Xml;
using System.Xml.Linq;

namespace Fmpc.FmuBridge.Export;

/// <summary>XML that has the same bytes on every system.</summary>
internal static class XmlText
{
    public static string Tool { get; } = $"FmpcFmi {typeof(XmlText).Assembly.GetName().Version!.ToString(3)}";

    /// <summary>An attribute, or nothing for a null value.</summary>
    public static XAttribute? Attribute(XName name, object? value) =>
        value is null ? null : new XAttribute(name, value);

    public static byte[] Serialize(XElement root)
    {
        using var stream = new MemoryStream();
        stream.Write("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"u8);
        var settings =
            new XmlWriterSettings
            {
                Encoding = new UTF8Encoding(false),
                Indent = true,
                NewLineChars = "\n",
                OmitXmlDeclaration = true
            };
        using (var writer = XmlWriter.Create(stream, settings))
        {
            root.WriteTo(writer);
        }

        stream.Write("\n"u8);
        return stream.ToArray();
    }
}
