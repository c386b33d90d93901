using System.Text;
using System.Text.Unicode;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Files;

/// <summary>Reads text as editors and spreadsheets save it: UTF-8, UTF-16 or Windows-1252, with any line ending.</summary>
internal static class TextFile
{
    /// <summary>The text of a file, with every line ending as "\n".</summary>
    /// <exception cref="FmpcException">The file is missing, unreadable, larger than the limit, or not text.</exception>
    public static string Read(string path, int maxMegabytes)
    {
        byte[] bytes = ReadBytes(path, maxMegabytes);
        string text = Decode(bytes);
        if (bytes is [(byte)'P', (byte)'K', 3, 4, ..] || text.Contains('\0'))
        {
            throw new FmpcException(
                $"{path} is not a text file. A scenario is a .toml file, and a table must be saved as CSV.");
        }

        // Old DOS tools end a file with Ctrl+Z, and text copied from a web page brings no-break spaces along.
        return text.TrimStart('\uFEFF').TrimEnd('\x1A').Replace("\r\n", "\n").Replace('\r', '\n').Replace('\u00A0', ' ');
    }

    /// <summary>Says that a file does not exist, and names the nearest one in its folder.</summary>
    public static string Missing(string path)
    {
        if (Directory.Exists(path))
        {
            return $"{path} is a folder, not a file. Name a file.";
        }

        string folder = Path.GetDirectoryName(path) is { Length: > 0 } parent ? parent : ".";
        IEnumerable<string> neighbours = Directory.Exists(folder)
            ? Directory.EnumerateFiles(folder, "*", new EnumerationOptions()).Take(1000)
                .Select(file => Path.GetFileName(file))
            : [];
        string? nearest = Names.Nearest(Path.GetFileName(path), neighbours);
        return $"The file {path} does not exist. "
            + (nearest is null ? "Check the path." : $"Did you mean '{nearest}'?");
    }

    private static byte[] ReadBytes(string path, int maxMegabytes)
    {
        if (!File.Exists(path))
        {
            throw new FmpcException(Missing(path));
        }

        try
        {
            // A spreadsheet keeps its file open for writing, and a pipe has no length to check beforehand.
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            using var content = new MemoryStream();
            byte[] block = new byte[1 << 16];
            for (int count; (count = file.Read(block)) > 0;)
            {
                content.Write(block, 0, count);
                if (Math.Max(content.Length, file.CanSeek ? file.Length : 0) > (long)maxMegabytes << 20)
                {
                    throw new FmpcException(
                        $"{path} is larger than the limit of {maxMegabytes} MB. Check that it is the right file.");
                }
            }

            return content.ToArray();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new FmpcException($"Cannot read {path}: {error.Message}", null, error);
        }
    }

    /// <summary>The text in some bytes, whose encoding is told from the bytes themselves. A byte-order mark stays.</summary>
    public static string Decode(byte[] bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32.GetString(bytes),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode.GetString(bytes),
        [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode.GetString(bytes),
        [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8.GetString(bytes),
        _ when Utf8.IsValid(bytes) => Encoding.UTF8.GetString(bytes),
        _ => CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytes),
    };
}
