// Records and packets.
using System;

namespace Qpack
{
    /// <summary>One schema's tables in the core. Only generated code makes these.</summary>
    public abstract class Schema<T> where T : struct
    {
        const int Framing = 8; // the most bytes of a packet besides its record

        [ThreadStatic] static Layout staging;
        [ThreadStatic] static byte[] output;
        [ThreadStatic] static int[] report;

        /// <summary>The id of its packets, or -1 if it has none.</summary>
        public readonly int Id;

        /// <summary>The most bytes of a record, and of a packet.</summary>
        public readonly int MaxSize, MaxPacketSize;

        internal readonly IntPtr Address;
        internal readonly int Size;

        // For each field in the core's table: its part of a path, and how many entries it spans.
        readonly string[] labels;
        readonly int[] spans;

        internal Schema(int id, int maxSize, int size, string[] labels, int[] spans, string description)
        {
            Id = id;
            MaxSize = maxSize;
            MaxPacketSize = maxSize + Framing;
            Size = size;
            this.labels = labels;
            this.spans = spans;
            Address = Native.qpack_host_schema(Convert.FromBase64String(description));
            if (Address == IntPtr.Zero)
                throw new QpackException("the qpack library is from another export; build it again");
        }

        internal abstract void Read(Layout from, int at, ref T value);
        internal abstract void Write(Layout to, int at, ref T value);

        /// <summary>Each of these writes at start, and returns the size.</summary>
        public int Encode(T value, byte[] bytes, int start = 0) { return Encode(ref value, bytes, start, 0); }
        public int EncodePacket(T value, byte[] bytes, int start = 0) { return Encode(ref value, bytes, start, 1); }

        /// <summary>Each of these fills value, and uses its arrays again.</summary>
        public void Decode(byte[] bytes, int start, int count, ref T value) { Decode(bytes, start, count, ref value, 0); }
        public void DecodePacket(byte[] bytes, int start, int count, ref T value) { Decode(bytes, start, count, ref value, 1); }

        void Prepare(int isPacket)
        {
            if (isPacket == 1 && Id < 0) throw new EncodeException(labels[0] + " has no id, so it has no packets");
            if (staging != null) return;
            output = new byte[MaxPacketSize];
            report = new int[34];
            staging = new Layout();
            staging.Reserve(Size + 1);
        }

        string ReportedPath()
        {
            string path = labels[0];
            for (int depth = 0, field = 0; depth < report[1]; depth++)
            {
                int step = report[2 + depth];
                field++;
                if (labels[field] == "[]") path += "[" + step + "]";
                if (labels[field] == "[]" || labels[field] == "?") continue;
                for (; step > 0; step--) field += spans[field];
                path += labels[field];
            }
            return path;
        }

        int Encode(ref T value, byte[] bytes, int start, int isPacket)
        {
            Native.CheckRange(bytes, start, 0);
            Prepare(isPacket);
            Write(staging, 0, ref value);
            var status = (Status)Native.qpack_host_encode(Address, isPacket, staging.Bytes, output, output.Length, report);
            if (status != Status.Ok)
            {
                string problem = status == Status.BadRotation ? " is zero, or not finite" : " is out of range, or NaN";
                throw new EncodeException(ReportedPath() + problem);
            }
            if (report[0] > bytes.Length - start)
                throw new EncodeException(labels[0] + " needs room for " + report[0] + " bytes");
            Buffer.BlockCopy(output, 0, bytes, start, report[0]);
            return report[0];
        }

        void Decode(byte[] bytes, int start, int count, ref T value, int isPacket)
        {
            Native.CheckRange(bytes, start, count);
            Prepare(isPacket);
            var status = (Status)Native.qpack_host_decode(Address, isPacket, staging.Bytes, bytes, start, count, report);
            if (status != Status.Ok)
                throw new DecodeException(ReportedPath() + ", at bit " + report[0] + ": " + status, status, report[0]);
            Read(staging, 0, ref value);
        }
    }

    public static class Packet
    {
        /// <summary>The id that a packet starts with, or -1. It tells which schema decodes it.</summary>
        public static int IdOf(byte[] bytes, int start, int count)
        {
            Native.CheckRange(bytes, start, count);
            return Math.Max(-1, Native.qpack_host_packet_id(bytes, start, count));
        }
    }
}
