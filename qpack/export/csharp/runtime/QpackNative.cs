// The functions of qpack.c. Arrays of numbers cross without a copy, and without garbage.
using System;
using System.Runtime.InteropServices;

namespace Qpack
{
    internal static class Native
    {
#if (UNITY_IOS || UNITY_WEBGL) && !UNITY_EDITOR
        const string Library = "__Internal";
#else
        const string Library = "qpack";
#endif
        const CallingConvention C = CallingConvention.Cdecl;

        [DllImport(Library, CallingConvention = C)]
        internal static extern void qpack_host_free(IntPtr memory);

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr qpack_host_schema(byte[] description);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_encode(IntPtr schema, int isPacket, byte[] record,
            [Out] byte[] bytes, int room, [Out] int[] report);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_decode(IntPtr schema, int isPacket, [Out] byte[] record,
            byte[] bytes, int start, int size, [Out] int[] report);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_packet_id(byte[] bytes, int start, int size);

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr qpack_host_receiver(IntPtr[] kinds, int count,
            byte[] description, int size, int reliable, int most);

        [DllImport(Library, CallingConvention = C)]
        internal static extern void qpack_host_receiver_free(IntPtr receiver);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_receive(IntPtr receiver, byte[] bytes, int start,
            int size);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_ack(IntPtr receiver, [Out] byte[] bytes, int start);

        [DllImport(Library, CallingConvention = C)]
        internal static extern double qpack_host_tick(IntPtr receiver);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_most(IntPtr receiver, int kind);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_sample(IntPtr receiver, int kind, double time,
            [Out] long[] ids, [Out] byte[] records);

        [DllImport(Library, CallingConvention = C)]
        internal static extern int qpack_host_changes(IntPtr receiver, int kind, double start,
            double end, [Out] long[] ids, [Out] byte[] flags);

        [DllImport(Library, CallingConvention = C)]
        internal static extern IntPtr qpack_host_clock(double rate, double margin);

        [DllImport(Library, CallingConvention = C)]
        internal static extern void qpack_host_clock_observe(IntPtr clock, double tick, double now);

        [DllImport(Library, CallingConvention = C)]
        internal static extern double qpack_host_clock_time(IntPtr clock, double now);

        internal static void CheckRange(byte[] bytes, int start, int count)
        {
            if (bytes == null) throw new ArgumentNullException("bytes");
            if (start < 0 || count < 0 || count > bytes.Length - start)
                throw new ArgumentOutOfRangeException("count", "the range is outside the array");
        }
    }
}
