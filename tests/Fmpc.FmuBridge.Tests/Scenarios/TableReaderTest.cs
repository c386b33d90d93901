using Fmpc.Controller;
using Fmpc.FmuBridge.Scenarios;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Scenarios;

[TestClass]
public sealed class TableReaderTest : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    [DataRow("time,y\n0,1.25\n0.5,-2\n3,1500\n")]
    [DataRow("\uFEFFTIME , Y\r\n0 , 1.25\r\n.5 , −2\r\n3 , 1.5E+03")]
    [DataRow("time;y\n0;1,25\n0,5;-2\n3;1500\n")]
    [DataRow("sep=;\nZeit;y;\n0;1,25;\n;;\n0,5;-2;\n\n3;1.500;\n")]
    [DataRow("t\tx\ty\n0\t\t1,25\n0,5\ta\t-2\n3\t\t1 500,0\n")]
    [DataRow("y over time\n# time   y\n 0   1.25\n 0.5 -2\n# last\n 3\t1500\n")]
    [DataRow("Profile, y\n5\" pipe; 2024; 3\n\ntime,y\ns,m\n0,1.25\n0.5,-2\n3,1500\n")]
    [DataRow("\"time\",\"y\"\n\"0\",\"1,25\"\n\"0,5\",\"-2\"\n\"3\",\"1500\"\n")]
    [DataRow("time,note,y\n0,\"a,\n\"\"b\"\"\",1.25\n0.5,,-2\n3,,\"1,500\"\n")]
    [DataRow(",y [m/s],Time (ms)\n0,1.25,0\n1,-2,500\n2,1500,3000\n")]
    [DataRow("time;y\n[ms];1\n0;1.25\n500;-2\n3000;1500\n")]
    [DataRow("time_ms,Y,y\n0,9,1.25\n500,9,-2\n3000,9,1500\n")]
    [DataRow("Sekunde;y\n0;1,25\n0,5;-2\n3;1500\n")]
    public void Read_AsPeopleSaveIt(string text) => AssertIsClean(Read(text));

    [TestMethod]
    [DataRow("0,1.25\n0.5,-2\n3,1500\n")]
    [DataRow("time;level\n0;1,25\n0,5;-2\n3;1500\n")]
    public void Read_OnlyColumn_NeedsNoName(string text) => AssertIsClean(Read(text, required: false));

    [TestMethod]
    [DataRow("time,y\n0,1\n1,\n2,3\n", "line 3: column 'y' has a gap")]
    [DataRow("time,y\n0,\n1,2\n2,3\n", "line 2: column 'y' has a gap")]
    [DataRow("time,y\n,1\n1,2\n2,3\n", "line 2: column 'time' has a gap")]
    [DataRow("time,y\n0,1\n\n2,2\n1,3\n", "line 5: time runs backwards")]
    [DataRow("time,y\n0,1\n1,1\n1,3\n1,4\n", "line 5: the time 1 comes three times")]
    [DataRow("date,y\n01/01/2024 00:00,1\n01/02/2024 00:00,2\n",
        "line 3: in '01/02/2024 00:00', the day or the month may come first")]
    [DataRow("date,y\n2023-02-28,1\n2023-02-29,2\n", "line 3: '2023-02-29' is not a valid date")]
    [DataRow("date,y\n2024-10-27 02:30,1\n2024-10-27 02:00,2\n", "If the clocks were put back")]
    [DataRow("time,y\n0,1\n#REF!,2\n2,3\n", "line 3: '#REF!'")]
    [DataRow("time y z\n0 1 2\n1   2\n", "line 3: the row has 2 cells")]
    [DataRow("time,y\n0,1\n1,NaN\n", "line 3: 'NaN' in column 'y'")]
    [DataRow("time,y\n0,1\n1,2\nTotal,3\n", "line 4: 'Total'")]
    [DataRow("time,y\n0,1\n0,5,1,25\n", "line 3: the row has 4 cells")]
    [DataRow("time,y\n0,\"1,234\"\n0.5,2\n", "line 2: in 1,234")]
    [DataRow("title\ntime,yy,z\n0,1,2\n1,1,2\n", "line 2: no column is named 'y'. Did you mean 'yy'?")]
    [DataRow("n,when,y\n0,1,2\n1,2,2\n", "line 1: no column is named 'time'")]
    [DataRow("time,y,y\n0,1,2\n1,1,2\n", "line 1: 2 columns")]
    [DataRow("time [weeks],y\n0,1\n1,1\n", "line 1: the time unit 'weeks'")]
    [DataRow("0,1,2\n1,1,2\n", "no header")]
    [DataRow("time,y\n0,1\n", "two rows")]
    [DataRow("", "no rows of numbers")]
    [DataRow("PK\u0003\u0004", "saved as CSV")]
    public void Read_Unclear_IsRefusedWithItsLine(string text, string expected) =>
        Assert.Contains(expected, Assert.ThrowsExactly<FmpcException>(() => Read(text)).Message);

    [TestMethod]
    [DataRow("time,y", "2024-01-14T23:00:00", "2024-01-15T00:30:00")]
    [DataRow("timestamp,y", "2024-01-14 23:00:00.000Z", "2024-01-15 02:30:00.000+02:00")]
    [DataRow("Datum,y", "14.01.2024 23:00", "15.01.2024 00:30")]
    [DataRow("Datum,y", "01.02.24 23:00", "02.02.24 00:30")]
    [DataRow("Date Time,y", "1/14/2024 11:00:00 PM", "1/15/2024 12:30:00 AM")]
    [DataRow("date,y", "14/01/2024 23:00", "15/01/2024 00:30")]
    [DataRow("when,y", "14-Jan-2024 23:00:00", "15-Jan-2024 00:30:00")]
    [DataRow("time(UTC),y", "20240114:2300", "20240115:0030")]
    [DataRow("MESS_DATUM,y", "202401142300", "202401150030")]
    [DataRow("Date/Time,y", " 01/14  22:30:00", " 01/14  24:00:00")]
    [DataRow("Date (MM/DD/YYYY),Time (HH:MM),y", "01/14/1988,22:30", "01/14/1988,24:00")]
    [DataRow("Date (MM/DD/YYYY),Time (HH:MM),y", "01/01/1988,23:00", "01/02/1988,00:30")]
    [DataRow("time,y", "23:00", "00:30")]
    public void Read_DatesAndClockTimes_CountFromTheFirstRow(string header, string first, string second)
    {
        TableColumn table = Read($"{header}\n{first},1.5\n{second},2\n");

        CollectionAssert.AreEqual(new double[] { 0, 5400, 1.5, 2 }, table.Times.Concat(table.Values).ToArray());
    }

    [TestMethod]
    [DataRow("time [mm:ss],y\n00:00,1\n01:30,2\n", 90)]
    [DataRow("time,y\n00:00.0,1\n01:30.5,2\n", 90.5)]
    public void Read_MinutesAndSeconds_AreNoClockTimes(string text, double seconds) =>
        Assert.AreEqual(seconds, Read(text).Times[1]);

    [TestMethod]
    public void Read_AmbiguousDates_FollowTheOrderGiven()
    {
        const string Text = "date,y\n01/01/2024,1\n01/02/2024,2\n";

        Assert.AreEqual((1, 31),
            (Read(Text, order: DateOrder.Mdy).Times[1] / 86_400, Read(Text, order: DateOrder.Dmy).Times[1] / 86_400));
    }

    [TestMethod]
    public void Read_TypicalYear_WithEachMonthFromAnotherYear_IsOneYear() => CollectionAssert.AreEqual(
        new double[] { 0, 59, 364 },
        Read("time,y\n20070101:0000,1\n20160301:0000,2\n20091231:0000,3\n").Times.Select(time => time / 86_400)
            .ToArray());

    [TestMethod]
    public void Read_MutatedTables_GiveRisingRowsOrACleanError()
    {
        foreach (string text in Mutations.Of(
            "Title\ntime [s];\"y\";z\ns;m;m\n0;1,5;2\n0,5;1.234,5;3\n1;-2e3;4\n", 1500))
        {
            try
            {
                TableColumn table = Read(text);
                Assert.AreEqual(table.Values[0], table.Times[1] == table.Times[0] ? table.Values[0] : table.ToSignal()
                    .ValueAt(table.Times[0]), text);
            }
            catch (FmpcException error)
            {
                Assert.StartsWith(folder.PathTo("table.csv"), error.Message);
            }
        }
    }

    private static void AssertIsClean(TableColumn table)
    {
        CollectionAssert.AreEqual(new[] { 0, 0.5, 3 }, table.Times);
        CollectionAssert.AreEqual(new[] { 1.25, -2, 1500 }, table.Values);
    }

    private TableColumn Read(string text, bool required = true, DateOrder? order = null) =>
        TableReader.Read(new(folder.Write("table.csv", text), "y", required, order));
}
